"""The `scatter` command. Nothing heavy is imported until the arguments have been read."""

import argparse
import codecs
import io
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib import import_module, metadata
from pathlib import Path
from typing import NoReturn

from scatter_app.runtime.atomic import STANDARD_STREAM, clean_up_when_ended
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.folders import log_error

COMMANDS = {
    "analyze": "break a sound into atoms and save a project",
    "render": "apply steps and write a WAV, FLAC, AIFF, MP3, Ogg or Opus",
    "play": "apply steps and play",
    "repair": "mend clipping, clicks, hum, noise and gaps",
    "plot": "draw the atoms as a PNG",
    "atoms": "write the atoms as a CSV table, or the molecules as SDIF partials",
    "effects": "list every step and its parameters, and the presets",
    "notes": "find the notes and write them as CSV or MIDI",
    "separate": "split a passage into one WAV for each voice",
    "similar": "rank the sounds of a folder by likeness to one",
    "batch": "apply steps to many files",
}
_PLAIN_SIGNS = {"×": "x", "−": "-", "–": "-", "…": "...", "°": "deg", "±": "+/-", "♯": "#", "♭": "b"}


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
    arguments[0] = "analyze" if arguments[0] == "analyse" else arguments[0]
    options = _parser(arguments[0]).parse_args(arguments)
    if options.version:
        print("scatter", metadata.version("scatter-app"))
    elif options.command:
        piped = getattr(options, "output", None) == STANDARD_STREAM
        with redirect_stdout(sys.stderr if piped else sys.stdout):  # Only the file itself may go down the pipe.
            import_module(f"scatter_app.cli.{options.command}").run(options)
    return 0


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    """For a letter that the output's encoding lacks: a plain sign that means the same, or else its code."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    return _PLAIN_SIGNS.get(letter) or letter.encode("ascii", "backslashreplace").decode(), error.start + 1


def main(arguments: Sequence[str] | None = None) -> int:
    codecs.register_error("spelt-out", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spelt-out")
    clean_up_when_ended()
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
