"""Every panel, in the order of its tab: the jobs first, and the atoms themselves last."""

from functools import partial

from scatter_app.ui.commands import exports
from scatter_app.ui.commands.file_commands import FileCommands
from scatter_app.ui.notes.notes_panel import NotesPanel
from scatter_app.ui.notes.roll_view import RollView
from scatter_app.ui.notes.voices_panel import VoicesPanel
from scatter_app.ui.panels.analysis_panel import AnalysisPanel
from scatter_app.ui.panels.history_panel import HistoryPanel
from scatter_app.ui.panels.layer_panel import LayerPanel
from scatter_app.ui.panels.library_panel import LibraryPanel
from scatter_app.ui.panels.molecule_panel import MoleculePanel
from scatter_app.ui.panels.repair_panel import RepairPanel
from scatter_app.ui.panels.selection_panel import SelectionPanel
from scatter_app.ui.panels.side_panels import Panel
from scatter_app.ui.perform.perform_panel import PerformPanel
from scatter_app.ui.playback import Playback
from scatter_app.ui.timeline.tempo_panel import TempoPanel


def all_panels(playback: Playback, files: FileCommands, roll: RollView) -> list[Panel]:
    session = playback.session
    layers = {
        "Layers": LayerPanel(session, partial(session.edit, exports.stems, session)),
        "Voices": VoicesPanel(session),
    }
    atoms = {
        "Analysis": AnalysisPanel(session),
        "Molecules": MoleculePanel(playback),
        "Select": SelectionPanel(session),
    }
    notes, tempo, repair = (
        {"Notes": NotesPanel(roll)},
        {"Tempo": TempoPanel(playback)},
        {"Repair": RepairPanel(playback)},
    )
    library = {"Library": LibraryPanel(playback, files.open)}
    perform = {"Perform": PerformPanel(playback, files.open)}
    history = {"History": HistoryPanel(session)}
    return [
        Panel("Notes", "music-note", "Tune notes and list them", "notes-and-voices.md", notes),
        Panel("Tempo", "metronome", "Fit to a tempo, quantise and loop", "timeline.md#tempo", tempo),
        Panel("Repair", "bandage", "Mend clicks, clipping, hum and noise", "repair.md", repair),
        Panel("Layers", "layers-outline", "Mix and export parts apart", "window.md#layers", layers),
        Panel("Library", "folder-music-outline", "Find similar sounds", "library.md", library),
        Panel("Perform", "tune-vertical", "The pad, LFOs, MIDI and audio settings", "live.md", perform),
        Panel("Atoms", "scatter-plot-outline", "How the sound is taken apart", "analysis.md", atoms),
        Panel("History", "history", "Go back to any point", "window.md#nothing-is-lost", history),
    ]
