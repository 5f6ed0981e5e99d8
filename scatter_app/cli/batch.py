"""`scatter batch`"""

import json
import os
import sys
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from scatter_app.batch.ledger import Entry, Ledger
from scatter_app.batch.recipe import Made, Recipe
from scatter_app.chain.step import SEED
from scatter_app.cli.arguments import add_chain, add_encoding, add_output, add_repairs
from scatter_app.cli.shared import chain_of, progress_line, tell_of_export
from scatter_app.decoding.listing import sound_files
from scatter_app.files.export import RATE
from scatter_app.repairs.api import OPTIONS, read_repairs
from scatter_app.runtime.dask_workers import on_dask
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.workers import Workers, cores, on_processes
from scatter_app.transform_kit.parameters import Number

_JOBS = Number("jobs", "Jobs", "", 1, 60, 1, "How many files are worked on at once.", whole=True)
_USUAL_JOBS = 8
"""The most by default, as each can take a gigabyte for a song."""


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", type=Path, nargs="+", metavar="FILE", help="a sound, a project, or a folder of sounds")
    add_output(parser, "FOLDER")
    add_repairs(parser)
    add_chain(parser)
    add_encoding(parser, lossy=False)
    add("--rate", metavar="HZ", help="default: each source's")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--jobs", metavar="N", help=f"files at once; default: one for each core, up to {_USUAL_JOBS}")
    where("--scheduler", metavar="ADDRESS", help="work on a Dask cluster that sees the same files")


def run(options: Namespace) -> None:
    recipe = _recipe(options)
    jobs = min(cores(), _USUAL_JOBS) if options.jobs is None else _JOBS.read(options.jobs)
    with ExitStack() as stack:
        dask = None if options.scheduler is None else stack.enter_context(on_dask(options.scheduler))
        batch = _Batch(options.output, recipe)
        stack.callback(batch.ledger.free_unused)
        work = batch.plan(options.files)
        workers: Workers = dask or partial(on_processes, count=jobs)
        threads = 1 if dask else max(cores() // max(min(jobs, len(work)), 1), 1)
        with progress_line("Rendering") as progress:
            workers(replace(recipe, threads=threads), work, batch.finish, progress)
    summary = f"{batch.written} written, {batch.kept} already done"
    if batch.failed:
        raise ScatterError(f"{options.output}: {summary}, {batch.failed} failed")
    print(f"{options.output}: {summary}")


def _recipe(options: Namespace) -> Recipe:
    chain = chain_of(options)
    rate = None if options.rate is None else RATE.read(options.rate)
    repairs = read_repairs(**{name: getattr(options, name) for name in OPTIONS})
    return Recipe(
        json.dumps(chain.to_json()), SEED.read(options.seed), options.format, rate, options.normalise, repairs
    )


class _Batch:
    def __init__(self, folder: Path, recipe: Recipe) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            next(folder.iterdir(), None)
        except FileExistsError:
            raise ScatterError(f"{folder}: is a file, not a folder") from None
        except OSError as error:
            raise ScatterError(f"{folder}: cannot be written: {error.strerror}") from None
        self._folder, self._recipe, self.ledger = folder, recipe, Ledger(folder.resolve())
        self.written = self.kept = self.failed = 0

    def plan(self, given: list[Path]) -> list[tuple[Path, Path]]:
        """Each source that is not done, with its output."""
        sources = self._sources(given)
        self.ledger.name(sources)
        work = []
        with progress_line("Checking") as progress:
            for number, source in enumerate(sources):
                progress(number / len(sources))
                if self.ledger.is_done(source, self._recipe.hash):
                    self.kept += 1
                else:
                    work.append((source, self.ledger.folder / self.ledger.entries[str(source)].output))
        return work

    def finish(self, paths: tuple[Path, Path], made: Made | ScatterError) -> None:
        source, output = paths
        if isinstance(made, ScatterError):
            self._fail(source, str(made).removeprefix(f"{source}: "))
            return
        self.ledger.record(Entry(str(source), output.name, made.source_hash, self._recipe.hash, made.output_hash))
        self.written += 1
        _clear_line()
        print(f"{self._folder / output.name}: from {source}, peak {made.report.peak_db:+.1f} dBFS", flush=True)
        for notice in made.repairs:
            print(f"scatter: {source}: {notice}", file=sys.stderr)
        tell_of_export(self._folder / output.name, made.report)

    def _sources(self, given: list[Path]) -> list[Path]:
        """Each once. Earlier results in the output folder are never sources, as they may be about to be replaced."""
        sources, results = [], self.ledger.outputs()
        for path in given:
            if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises where access is denied.)
                try:
                    found = [_whole(each) for each in sound_files(path, self._fail) if not _is_among(each, results)]
                except ScatterError as error:
                    self._fail(path, str(error).removeprefix(f"{path}: "))
                    continue
                if not found:
                    self._fail(path, "holds no sound files")
                sources += found
            elif _is_among(path, results):
                self._fail(path, "is a result of an earlier batch in this folder; choose another folder")
            else:
                sources.append(_whole(path))
        for source in (sources := list(dict.fromkeys(sources))).copy():
            if not os.path.isfile(source):  # noqa: PTH113
                self._fail(source, "is not an ordinary file" if os.path.exists(source) else "no such file")  # noqa: PTH110
                sources.remove(source)
        return sources

    def _fail(self, path: Path, cause: str) -> None:
        self.failed += 1
        _clear_line()
        print(f"scatter: {path}: {' '.join(cause.splitlines())}", file=sys.stderr)


def _whole(path: Path) -> Path:
    """From the root, under the name that it was given by."""
    return Path(os.path.realpath(path.parent), path.name)


def _is_among(path: Path, others: set[Path]) -> bool:
    return _whole(path) in others or Path(os.path.realpath(path)) in others


def _clear_line() -> None:
    if sys.stderr.isatty():
        print("\r" + " " * 16 + "\r", end="", file=sys.stderr, flush=True)
