"""Arguments that several commands take. Nothing heavy is imported here."""

from argparse import ArgumentParser
from pathlib import Path


def add_input(parser: ArgumentParser, name: str = "IN") -> None:
    about = "a sound file" if name == "SOUND" else "a project, or a sound to analyse with the defaults"
    parser.add_argument("input", type=Path, metavar=name, help=about)


def add_output(parser: ArgumentParser, name: str = "FILE") -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, metavar=name, help=f"the {name.lower()} to write")


def add_chain(parser: ArgumentParser) -> None:
    parser.add_argument("--fx", action="append", default=[], metavar="STEP", help="a step, as in pitch:semitones=7")
    parser.add_argument("--preset", metavar="NAME|FILE", help="steps to apply before those of --fx")
    parser.add_argument("--seed", default="0", metavar="N", help="added to every step's seed")
    parser.add_argument("--no-residual", action="store_true", help="the atoms alone")
