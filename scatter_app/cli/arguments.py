"""Arguments that several commands take. Nothing heavy is imported here."""

from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path

from scatter_app.runtime.atomic import STANDARD_STREAM


def _file(text: str) -> Path:
    """`Path` would turn ./- into -, which is the standard stream."""
    return Path(text).absolute() if text != "-" and Path(text) == STANDARD_STREAM else Path(text)


def _folder(text: str) -> Path:
    if text == "-":
        raise ArgumentTypeError("this command writes many files, so it needs a folder and not standard output")
    return _file(text)


def add_input(parser: ArgumentParser, name: str = "IN") -> None:
    about = "a sound file" if name == "SOUND" else "a project, or a sound to analyse with the defaults"
    parser.add_argument("input", type=_file, metavar=name, help=f"{about}; - is standard input")


def add_output(parser: ArgumentParser, name: str = "FILE") -> None:
    kind, about = (
        (_folder, "the folder to write") if name == "FOLDER" else (_file, "the file to write; - is standard output")
    )
    parser.add_argument("-o", "--output", type=kind, required=True, metavar=name, help=about)


def add_encoding(parser: ArgumentParser, *, lossy: bool = True) -> None:
    formats = ("float32", "pcm24", "pcm16", *(("best", "good", "small") if lossy else ()))
    about = "default: float32" + "; pcm24 in a FLAC; best in an MP3, Ogg or Opus" * lossy
    parser.add_argument("--format", choices=formats, default=None if lossy else "float32", help=about)
    parser.add_argument("--normalise", "--normalize", action="store_true", help="bring the peak to -1 dBFS")


def add_chain(parser: ArgumentParser) -> None:
    parser.add_argument("--fx", action="append", default=[], metavar="STEP", help="a step, as in pitch:semitones=7")
    parser.add_argument("--preset", metavar="NAME|FILE", help="steps to apply before those of --fx")
    parser.add_argument("--seed", default="0", metavar="N", help="added to every step's seed")
    parser.add_argument("--no-residual", action="store_true", help="the atoms alone")
    parser.add_argument("--tail", action="store_true", help="let effects ring past the end")
    parser.add_argument("--as-loop", action="store_true", help="treat the sound as a loop whose end joins its start")


def add_repairs(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("repairs", "done in this order").add_argument
    add("--declip", action="store_true", help="restore clipped peaks")
    add("--declick", action="store_true", help="mend clicks and short dropouts")
    add("--sensitivity", metavar="0..1", help="of --declick; default: 0.5")
    add(
        "--heal",
        action="append",
        default=[],
        metavar="time=A..B[,freq=C..D]",
        help="remove this and fill it from its surroundings; may repeat",
    )
    add("--dehum", action="store_true", help="remove hum at 50 or 60 Hz and its harmonics")
    add("--denoise", metavar="DB", help="take at most this much off steady noise")
    add("--noise", metavar="A..B", help="seconds that hold only the noise; default: find it")
