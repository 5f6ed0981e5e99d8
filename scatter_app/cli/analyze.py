"""`scatter analyze`"""

import json
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

from scatter_app.chain.chain import Chain
from scatter_app.cli.arguments import add_input, add_output
from scatter_app.cli.shared import check_output, progress_line, sound_of
from scatter_app.files.dictionaries import PRESETS, chosen_dictionary
from scatter_app.files.note_files import with_notes_from
from scatter_app.files.project import Project, is_project, load_project, save_project
from scatter_app.notes.transcript import Transcript
from scatter_app.pursuit.run import srr_of, warm_up
from scatter_app.pursuit.settings import HIGHEST_SRR, METHODS, WEIGHTINGS, WINDOWS, Settings, parse_scales
from scatter_app.structure.analysis import analyze
from scatter_app.structure.beats import beat_of


def add_arguments(parser: ArgumentParser) -> None:
    add_input(parser, "SOUND")
    add_output(parser)
    add, defaults = parser.add_argument, Settings()
    add("--method", choices=METHODS, default=defaults.method, help="how atoms are chosen (default %(default)s)")
    add("--srr", type=float, metavar="DB", help=f"the signal-to-residual ratio to reach (default {defaults.srr:g})")
    add("--max-atoms", type=int, metavar="N", help="stop at this many atoms; alone, it lifts the default ratio")
    add("--dictionary", metavar="NAME|FILE.toml", help=f"a file, or one of {', '.join(PRESETS)}")
    add("--learn-from", type=Path, metavar="FOLDER", help="teach the dictionary's learned block with these sounds")
    add("--window", choices=WINDOWS, default=defaults.window)
    add("--scales", default="-".join(map(str, defaults.scales)), metavar="A-B", help="in samples (default %(default)s)")
    add("--weighting", choices=WEIGHTINGS, default=defaults.weighting)
    add(
        "--lambda",
        type=float,
        default=0.0,
        dest="interference",
        metavar="L",
        help="0 to 5: mp and omp avoid dark energy",
    )
    add("--refine", action="store_true", help="re-fit atoms off the grid, and drop those no longer needed")
    add("--block", type=int, metavar="N", help="spmp's block length in samples (default 4096)")
    add("--redundancy", type=float, metavar="R", help="spmp's atoms for each sample (default 4)")
    add("--notes", type=Path, metavar="FILE", help="use the notes of a MIDI or CSV file instead of finding them")
    add("--threads", type=int, metavar="N", help="default: all cores")
    add("--json", action="store_true", help="print the result as JSON")


def run(options: Namespace) -> None:
    check_output(options)
    with progress_line("Learning atoms") as progress:
        dictionary = chosen_dictionary(options.dictionary, options.learn_from, progress)
    default_srr = Settings().srr if options.max_atoms is None else HIGHEST_SRR
    settings = Settings(
        method=options.method,
        srr=default_srr if options.srr is None else options.srr,
        max_atoms=options.max_atoms,
        window=options.window,
        scales=parse_scales(options.scales),
        weighting=options.weighting,
        threads=options.threads,
        dictionary=dictionary,
        interference=options.interference,
        refine=options.refine,
    ).resized(options.block, options.redundancy)
    sound = load_project(options.input).analysis.sound if is_project(options.input) else sound_of(options.input)
    notes = Transcript.of(sound) if options.notes is None else with_notes_from(Transcript.of(sound), options.notes)
    seconds, srr = 0.0, None

    def trace(atoms: int, left: float) -> None:
        nonlocal seconds, srr
        seconds, srr = time.perf_counter() - began, srr_of(left)

    with progress_line("Analysing") as progress:
        warm_up(settings)
        began = time.perf_counter()
        analysis = analyze(sound, settings, progress, trace)
        save_project(Project(analysis, Chain.for_sound(sound), notes), options.output)
    book = analysis.book
    if options.json:
        beat = beat_of(analysis)
        facts = {"sample_rate": sound.sample_rate, "channels": sound.channels, "frames": sound.frames}
        print(json.dumps({"atoms": len(book), "srr_db": srr, "seconds": seconds, **facts, "bpm": beat and beat.bpm}))
    else:
        print(
            f"{options.output}: {len(book)} atoms, " + ("silent" if srr is None else f"{srr:.1f} dB, {seconds:.2f} s")
        )
