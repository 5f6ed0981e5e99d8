"""`scatter notes`"""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from scatter_app.cli.arguments import add_input, add_output
from scatter_app.cli.shared import check_output, progress_line, sound_of
from scatter_app.files.note_files import TEMPO, check_suffix, save_notes
from scatter_app.files.project import is_project, load_project
from scatter_app.notes.finder import BITS, SENSITIVITY, TABLES
from scatter_app.notes.search import SEARCHES
from scatter_app.notes.transcript import Transcript
from scatter_app.rendering.placed_notes import heard_notes
from scatter_app.rendering.score import Score


def add_arguments(parser: ArgumentParser) -> None:
    add_input(parser)
    add_output(parser)
    add = parser.add_argument
    add("--instrument", type=Path, action="append", default=[], metavar="FOLDER", help="single notes to compare with")
    add("--sensitivity", metavar="0-100", help=f"higher finds more; default: {SENSITIVITY.default:g}")
    add("--bpm", default=TEMPO.default, help="the tempo of a MIDI file; default: %(default)s")
    add("--search", choices=SEARCHES, help=f"how the dictionary is searched; default: {SEARCHES[0]}")
    add("--tables", metavar="N", help=f"for --search lsh; default: {TABLES.default:g}")
    add("--bits", metavar="N", help=f"for --search lsh; default: {BITS.default:g}")


def run(options: Namespace) -> None:
    """A project gives its own notes, as they are after its edits."""
    check_suffix(options.output)
    check_output(options)
    bpm = TEMPO.read(options.bpm)
    asked = {key: value for key in ("sensitivity", "search", "tables", "bits") if (value := getattr(options, key))}
    asked |= {"instruments": tuple(options.instrument)} if options.instrument else {}
    project = load_project(options.input) if is_project(options.input) else None
    transcript = project.notes if project else Transcript.of(sound_of(options.input))
    if asked:
        transcript = transcript.with_settings(replace(transcript.settings, **asked))
    for remark in transcript.finder.dictionary.remarks if options.instrument else ():
        print(f"scatter: {remark}", file=sys.stderr)
    with progress_line("Finding notes") as progress:
        notes = transcript.all(progress)
    if project:
        notes = heard_notes(Score(project.analysis, project.chain), notes)
    save_notes(notes, options.output, bpm)
    found = (
        f"{len(notes)} note{'s' * (len(notes) > 1)}" if notes else "no notes; the sound is silent or has no clear pitch"
    )
    print(f"{options.output}: {found}")
