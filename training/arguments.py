"""The command line that the training scripts share."""

import argparse
from pathlib import Path


def training_parser(
    description: str | None, *, pieces: int, steps: int, recorded: bool = False
) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("fonts", nargs="+", help="General MIDI SoundFonts")
    parser.add_argument("cache", type=Path)
    parser.add_argument("weights", type=Path)
    parser.add_argument("--pieces", type=int, default=pieces)
    parser.add_argument("--steps", type=int, default=steps)
    if recorded:
        parser.add_argument("--recorded", type=Path, required=True, help="has a folder of notes for each instrument")
    return parser
