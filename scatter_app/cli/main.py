"""The `scatter` command. Nothing heavy is imported until the arguments have been read."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module, metadata
from pathlib import Path
from typing import NoReturn

from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.folders import log_error

COMMANDS = {
    "analyze": "break a sound into atoms and save a project",
    "render": "apply steps and write a WAV, FLAC or AIFF",
    "play": "apply steps and play",
    "repair": "mend clipping, clicks, hum, noise and gaps",
    "plot": "draw the atoms as a PNG",
    "atoms": "write the atoms as a CSV table",
    "effects": "list every step and its parameters, and the presets",
    "notes": "find the notes and write them as CSV or MIDI",
    "separate": "split a passage into one WAV for each voice",
    "similar": "rank the sounds of a folder by likeness to one",
    "batch": "apply steps to many files",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\n")


def _parser(command: str | None) -> argparse.ArgumentParser:
    """Only the module of the command that was typed is imported, for its `add_arguments`."""
    parser = _Parser(
        prog="scatter",
        usage="scatter [FILE] | scatter COMMAND ...",
        description="Break a sound into atoms and change them. With no command, open the window.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="show the version")
    group = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND", prog="scatter")
    for name, text in COMMANDS.items():
        arguments = group.add_parser(name, help=text, description=text, allow_abbrev=False)
        if name == command:
            import_module(f"scatter_app.cli.{name}").add_arguments(arguments)
    return parser


def _run(arguments: list[str]) -> int:
    if not arguments or (len(arguments) == 1 and arguments[0] not in COMMANDS and not arguments[0].startswith("-")):
        return import_module("scatter_app.cli.window").run(Path(arguments[0]) if arguments else None)
    options = _parser(arguments[0]).parse_args(arguments)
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
    except Exception as error:  # A fault of Scatter's own.
        print(f"scatter: something went wrong: {error!r}; details are in {log_error(error)}", file=sys.stderr)
    return 1
