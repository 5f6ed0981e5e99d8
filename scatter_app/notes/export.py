"""Notes as a CSV table or a MIDI file."""

import csv
from collections.abc import Sequence
from pathlib import Path

from scatter_app.files.table import as_text
from scatter_app.notes.note import Note
from scatter_app.runtime.atomic import atomic_write
from scatter_app.runtime.errors import ScatterError

_TICKS_PER_BEAT = 480
_TICKS_PER_SECOND = 2 * _TICKS_PER_BEAT
"""At 120 beats a minute."""
_CHANNELS = [channel for channel in range(16) if channel != 9]
"""General MIDI keeps the tenth for drums."""


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".mid", ".midi"):
        raise ScatterError(f"{path}: notes are written as .csv or .mid")


def save_notes(notes: Sequence[Note], path: Path) -> None:
    check_suffix(path)
    with atomic_write(path) as temporary:
        (_write_table if path.suffix.lower() == ".csv" else _write_midi)(notes, temporary)


def _write_table(notes: Sequence[Note], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.writer(file)
        writer.writerow(("start", "end", "midi", "name", "frequency", "level", "instrument"))
        for note in notes:
            times, sound = (f"{note.start:.3f}", f"{note.end:.3f}"), (f"{note.frequency:.2f}", f"{note.level:.1f}")
            writer.writerow((*times, note.midi, note.name, *sound, as_text(note.instrument)))


def _write_midi(notes: Sequence[Note], path: Path) -> None:
    """A track for each instrument. The loudest note has velocity 112, and the others follow General MIDI's curve."""
    import mido

    file = mido.MidiFile(ticks_per_beat=_TICKS_PER_BEAT, charset="utf-8")
    loudest = max((note.level for note in notes), default=0)
    file.add_track().append(mido.MetaMessage("set_tempo", tempo=500_000))
    for number, instrument in enumerate(sorted({note.instrument for note in notes})):
        events: list[tuple[int, int, int]] = []
        next_start: dict[int, int] = {}
        for note in sorted((each for each in notes if each.instrument == instrument), key=lambda each: -each.start):
            start, end = (max(round(time * _TICKS_PER_SECOND), 0) for time in (note.start, note.end))
            end = min(end, next_start.get(note.midi, end))  # One key cannot sound twice at once.
            if start < end and 0 <= note.midi < 128:
                velocity = max(round(112 * 10 ** ((note.level - loudest) / 40)), 1)
                events += [(start, velocity, note.midi), (end, 0, note.midi)]
                next_start[note.midi] = start
        track, now = file.add_track(instrument.encode(errors="replace").decode() or "Notes"), 0
        for tick, velocity, midi in sorted(events):
            kind, channel = "note_on" if velocity else "note_off", _CHANNELS[number % len(_CHANNELS)]
            track.append(mido.Message(kind, channel=channel, note=midi, velocity=velocity, time=tick - now))
            now = tick
    file.save(path)
