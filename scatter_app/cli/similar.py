"""`scatter similar`"""

import json
import sys
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from pathlib import Path

from scatter_app.cli.arguments import add_input
from scatter_app.cli.shared import progress_line
from scatter_app.decoding.listing import printable
from scatter_app.library.ranking import search
from scatter_app.runtime.dask_workers import on_dask
from scatter_app.runtime.workers import on_threads


def add_arguments(parser: ArgumentParser) -> None:
    add_input(parser, "SOUND")
    add = parser.add_argument
    add("--library", type=Path, required=True, metavar="FOLDER", help="the sounds to rank, with those of inner folders")
    add("--json", action="store_true", help='print a list of {"path", "similarity"}')
    add("--scheduler", metavar="ADDRESS", help="index on a Dask cluster that sees the same files")


def run(options: Namespace) -> None:
    pool = nullcontext(on_threads) if options.scheduler is None else on_dask(options.scheduler)
    with pool as workers, progress_line("Indexing") as progress:
        matches, skipped = search(options.input, options.library, progress, workers)
    for path, cause in skipped.items():
        print(f"scatter: skipped {path}: {cause}", file=sys.stderr)
    if options.json:
        print(json.dumps([{"path": str(match.path), "similarity": round(match.similarity, 6)} for match in matches]))
    else:
        for match in matches:
            print(f"{match.similarity:.3f}  {printable(match.path)}")
