"""What the commands have in common."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from scatter_app.atoms.sound import Sound
from scatter_app.chain.chain import Chain
from scatter_app.chain.named_notes import with_notes
from scatter_app.chain.step import SEED, Step
from scatter_app.decoding.sounds import read_sound
from scatter_app.files.encoding.kinds import kind_of
from scatter_app.files.export import ExportReport
from scatter_app.files.presets import load_preset
from scatter_app.files.project import is_project, load_project, project_of
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering.score import Score
from scatter_app.runtime.atomic import STANDARD_STREAM, check_writable, same_file
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress


@contextmanager
def progress_line(label: str) -> Iterator[Progress]:
    """Show a percentage, on a terminal only."""
    if not sys.stderr.isatty():
        yield no_progress
        return

    def show(fraction: float) -> None:
        print(f"\r{label} {fraction:4.0%}", end="", file=sys.stderr, flush=True)

    try:
        show(0)
        yield show
    finally:
        print("\r" + " " * (len(label) + 5) + "\r", end="", file=sys.stderr, flush=True)


def check_output(options: Namespace, suffix: str | None = None) -> None:
    check_writable(options.output)
    if options.output != STANDARD_STREAM and same_file(options.output, options.input):
        raise ScatterError(f"{options.output}: is the input too; choose another name")
    if suffix and options.output.suffix.lower() not in (suffix, ""):
        raise ScatterError(f"{options.output}: this command writes {suffix} files")


def sound_of(path: Path) -> Sound:
    sound = read_sound(path)
    for repair in sound.repairs:
        print(f"scatter: {path}: {repair}", file=sys.stderr)
    return sound


def tell_of_export(path: Path, report: ExportReport) -> None:
    """On standard error, what is wrong with a file that was written."""
    fixes = "--normalise" + " or --format float32" * ("float32" in kind_of(path).formats)
    clipping = f"the peak is {report.peak_db:+.1f} dBFS and {report.clipped} samples clipped; use {fixes}"
    for notice in (*report.notices, *[clipping] * bool(report.clipped)):
        print(f"scatter: {path}: {notice}", file=sys.stderr)


def chain_of(options: Namespace) -> Chain:
    """The preset's steps, then those of --fx."""
    preset = load_preset(options.preset) if options.preset else Chain()
    steps = (*(step.complete() for step in preset.steps), *map(Step.parse, options.fx))
    residual, tail, as_loop = 0 if options.no_residual else preset.residual, options.tail, options.as_loop
    return replace(preset, steps=steps, residual=residual, tail=tail or preset.tail, as_loop=as_loop or preset.as_loop)


def score_of(options: Namespace) -> Score:
    """The input with its own steps, then the preset's, then those of --fx. They are read before the long work."""
    added = chain_of(options)
    SEED.read(options.seed)
    with progress_line("Opening") as progress:
        source = load_project(options.input, progress) if is_project(options.input) else sound_of(options.input)
        project = project_of(source, Settings(), progress, as_loop=added.as_loop)
    with progress_line("Finding notes") as progress:
        chain = with_notes(project.chain.followed_by(added), project.notes, progress)
    return Score(project.analysis, chain.seeded(options.seed))
