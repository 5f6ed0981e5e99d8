"""The `scatter` command. Nothing heavy is imported until the arguments have been read."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module, metadata
from pathlib import Path
from typing import NoReturn

from scatter_app.errors import ScatterError
from scatter_app.pursuit.settings import METHODS, WEIGHTINGS, WINDOWS, Settings

COMMANDS = {
    "analyze": "break a sound into atoms and save a project",
    "render": "apply steps and write a WAV",
    "play": "apply steps and play",
    "plot": "draw the atoms as a PNG",
    "atoms": "write the atoms as a CSV table",
    "effects": "list every step and its parameters, and the presets",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="scatter",
        usage="scatter [FILE] | scatter COMMAND ...",
        description="Break a sound into atoms and change them. With no command, open the window.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="show the version")
    group = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND", prog="scatter")
    commands = {
        name: group.add_parser(name, help=text, description=text, allow_abbrev=False) for name, text in COMMANDS.items()
    }
    for name, command in commands.items():
        if name != "effects":
            command.add_argument("input", type=Path, metavar="SOUND" if name == "analyze" else "IN")
        if name not in ("effects", "play"):
            command.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the file to write")
        if name not in ("effects", "analyze"):
            command.add_argument(
                "--fx", action="append", default=[], metavar="STEP", help="a step, as in pitch:semitones=7"
            )
            command.add_argument("--preset", metavar="NAME|FILE", help="steps to apply before those of --fx")
            command.add_argument("--seed", default="0", metavar="N", help="added to every step's seed")
        if name in ("render", "play", "plot"):
            command.add_argument("--no-residual", action="store_true", help="the atoms alone")

    add, defaults = commands["analyze"].add_argument, Settings()
    add("--method", choices=METHODS, default=defaults.method)
    add("--srr", type=float, metavar="DB", help=f"the signal-to-residual ratio to reach (default {defaults.srr:g})")
    add("--max-atoms", type=int, metavar="N", help="stop at this many atoms; alone, it lifts the default ratio")
    add("--window", choices=WINDOWS, default=defaults.window)
    add("--scales", default="-".join(map(str, defaults.scales)), metavar="A-B", help="in samples (default %(default)s)")
    add("--weighting", choices=WEIGHTINGS, default=defaults.weighting)
    add("--threads", type=int, metavar="N", help="default: all cores")
    add("--json", action="store_true", help="print the result as JSON")

    add = commands["render"].add_argument
    add("--format", choices=("float32", "pcm24", "pcm16"), default="float32")
    add("--rate", metavar="HZ", help="default: the source's")
    add("--normalise", action="store_true", help="bring the peak to -1 dBFS")

    add = commands["play"].add_argument
    add("--loop", action="store_true", help="until Ctrl-C")
    add("--device", metavar="NAME", help="the output's name, or part of it")

    add = commands["plot"].add_argument
    add("--view", choices=("wivigram", "tiles", "spectrogram", "scalogram", "residual"), default="wivigram")
    add("--colour", choices=("level", "duration", "molecule", "interference", "pan"), default="level")
    add("--linear", action="store_true", help="a linear frequency axis")
    return parser


def _run(arguments: list[str]) -> int:
    if not arguments or (len(arguments) == 1 and arguments[0] not in COMMANDS and not arguments[0].startswith("-")):
        return import_module("scatter_app.cli.window").run(Path(arguments[0]) if arguments else None)
    options = _parser().parse_args(arguments)
    if options.version:
        print("scatter", metadata.version("scatter-app"))
    elif options.command:
        import_module(f"scatter_app.cli.{options.command}").run(options)
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        return _run(list(sys.argv[1:] if arguments is None else arguments))
    except ScatterError as error:
        print("scatter:", " ".join(str(error).splitlines()), file=sys.stderr)
    except MemoryError:
        print("scatter: there is not enough memory for this sound with these settings", file=sys.stderr)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    return 1
