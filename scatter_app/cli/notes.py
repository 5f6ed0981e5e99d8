"""`scatter notes`"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from scatter_app.cli.arguments import add_input, add_output
from scatter_app.cli.shared import check_output, progress_line, sound_of
from scatter_app.decoding.listing import printable
from scatter_app.notes.export import check_suffix, save_notes
from scatter_app.notes.search import SEARCHES
from scatter_app.notes.transcription import SENSITIVITY, Transcriber
from scatter_app.runtime.progress import part_of


def add_arguments(parser: ArgumentParser) -> None:
    add_input(parser, "SOUND")
    add_output(parser)
    add = parser.add_argument
    add("--instrument", type=Path, action="append", default=[], metavar="FOLDER", help="single notes to compare with")
    add("--sensitivity", default=SENSITIVITY.default, metavar="0-100", help="higher finds more; default: %(default)s")
    add("--search", choices=SEARCHES, default=SEARCHES[0], help="how the dictionary is searched")


def run(options: Namespace) -> None:
    check_suffix(options.output)
    check_output(options)
    sensitivity, sound = SENSITIVITY.read(options.sensitivity), sound_of(options.input)
    with progress_line("Finding notes") as progress:
        transcriber = Transcriber(sound, options.instrument, options.search, part_of(progress, 0, 0.8))
        notes = transcriber.transcribe(sensitivity, part_of(progress, 0.8, 1)).notes
    for remark in transcriber.dictionary.remarks:
        print(f"scatter: {remark}", file=sys.stderr)
    save_notes(notes, options.output)
    found = (
        f"{len(notes)} note{'s' * (len(notes) > 1)}" if notes else "no notes; the sound is silent or has no clear pitch"
    )
    print(f"{printable(options.output)}: {found}")
