"""`scatter separate`"""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from scatter_app.atoms.sound import Sound
from scatter_app.chain.voices import select_voices
from scatter_app.cli.arguments import add_input, add_output
from scatter_app.cli.shared import progress_line, sound_of
from scatter_app.files.encoding.kinds import WAV
from scatter_app.files.encoding.writing import Header, writing
from scatter_app.notes.transcript import Transcript
from scatter_app.notes.voices.voice import DETAIL
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering.stems import stems
from scatter_app.runtime.atomic import atomic_write, check_writable, same_file
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import part_of
from scatter_app.structure.analysis import analyze

_OWN_FILE = re.compile(r"(voice-\d{3}-[A-G]#?\d|rest)\.wav")


def add_arguments(parser: ArgumentParser) -> None:
    add_input(parser, "SOUND")
    add_output(parser, "FOLDER")
    help = "add voices until what is left is this far down; default: %(default)s"
    parser.add_argument("--detail", default=DETAIL.default, metavar="DB", help=help)


def run(options: Namespace) -> None:
    detail, sound, folder = DETAIL.read(options.detail), sound_of(options.input), options.output
    earlier = _prepare(folder, options.input)
    with progress_line("Separating") as progress:
        analysis = analyze(sound, Settings(), part_of(progress, 0, 0.4))
        voices = select_voices(Transcript.of(sound), detail, part_of(progress, 0.4, 0.8))
        paths = [*(folder / f"voice-{voice.midi:03}-{voice.name}.wav" for voice, _ in voices), folder / "rest.wav"]
        _write(paths, stems(analysis, voices, part_of(progress, 0.8, 1)), sound)
    for path in earlier.difference(paths):  # With them, the folder would no longer sum to the source.
        path.unlink(missing_ok=True)
    names = " ".join(voice.name for voice, _ in voices)
    print(f"{folder}: {f'{names} and the rest' if voices else 'no pitched voices; all is in rest.wav'}")


def _prepare(folder: Path, source: Path) -> set[Path]:
    """Make the folder, and return the files of an earlier run."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        earlier = {path for path in folder.iterdir() if _OWN_FILE.fullmatch(path.name)}
    except FileExistsError:
        raise ScatterError(f"{folder}: is not a folder") from None
    except OSError as error:
        raise ScatterError(f"{folder}: cannot be written: {error.strerror}") from None
    for path in (folder / "rest.wav", *earlier):
        check_writable(path)
        if same_file(path, source):
            raise ScatterError(f"{path}: is the input too; choose another folder")
    return earlier


def _write(paths: list[Path], blocks: Iterator[np.ndarray], like: Sound) -> None:
    """No file takes its place until all are whole."""
    header = Header(WAV, "float32", like.frames, like.channels, like.sample_rate, like.layout, like.metadata)
    with ExitStack() as renaming, ExitStack() as closing:
        temporaries = [renaming.enter_context(atomic_write(path)) for path in paths]
        writers = [closing.enter_context(writing(path, header)) for path in temporaries]
        for block in blocks:
            for write, samples in zip(writers, block, strict=True):
                write(samples)
