"""Seeded damage to what our own parsers read gives a result or a ScatterError, and nothing else."""

import io
import json
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest

from scatter_app.atoms.metadata import Metadata
from scatter_app.atoms.sound import Sound
from scatter_app.chain.chain import Chain
from scatter_app.chain.registry import TRANSFORMS
from scatter_app.chain.step import Step
from scatter_app.decoding.sounds import read_sound
from scatter_app.files.export import export_sound
from scatter_app.files.note_files import save_notes, with_notes_from
from scatter_app.files.presets import load_preset
from scatter_app.files.project import load_project
from scatter_app.notes.note import Note
from scatter_app.notes.transcript import Transcript
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from tests.memory_cap import memory_cap
from tests.sound_files import marked_wav, sdif_bytes

ATTEMPTS = 50
FIXTURES = Path(__file__).parents[1] / "fixtures"
WORDS = [b"-", b"1e999", b"nan", b"..", b",", b"=", b"@", b"/", b"[" * 3000, b"\0", b"null", b"9" * 30, b'"', b"\xff"]


def damaged(data, draw):
    at, length = draw.randrange(min(len(data), draw.choice([130, 10**9]))), draw.choice([0, 1, 1, 4, 30])
    return data[:at] + draw.choice([b"", draw.randbytes(length), draw.choice(WORDS)]) + data[at + length :]


def refusals(attempts, attempt):
    refused = 0
    for seed in range(attempts):
        try:
            attempt(random.Random(seed))
        except ScatterError as error:
            assert str(error).strip()
            refused += 1
    return refused


def play(analysis, chain):
    assert np.isfinite(Renderer(Score(analysis, chain)).read(2000, 512)).all()


@pytest.fixture(scope="module")
def analysis():
    return load_project(FIXTURES / "version-1.scatter").analysis


@pytest.mark.parametrize("inside", [True, False], ids=["members", "zip"])
def test_projects(tmp_path, inside):
    whole, path = (FIXTURES / "version-1.scatter").read_bytes(), tmp_path / "x.scatter"

    def attempt(draw):
        if inside:
            with zipfile.ZipFile(io.BytesIO(whole)) as old, zipfile.ZipFile(path, "w") as new:
                victim = draw.choice([*old.namelist(), *["project.json"] * 6])
                for name in old.namelist():
                    new.writestr(name, damaged(old.read(name), draw) if name == victim else old.read(name))
        else:
            path.write_bytes(damaged(whole[::-1], draw)[::-1] if draw.random() < 0.5 else damaged(whole, draw))
        project = load_project(path)
        play(project.analysis, project.chain)

    assert refusals(150, attempt) > 60


def test_presets(tmp_path, analysis):
    def attempt(draw):
        (tmp_path / "x.json").write_bytes(damaged((FIXTURES / "version-1.json").read_bytes(), draw))
        play(analysis, load_preset(tmp_path / "x.json"))

    assert refusals(150, attempt) > 60


def test_step_strings(analysis):
    def attempt(draw):
        transform = draw.choice(list(TRANSFORMS.values()))
        keys = [f"{each.name}={each.default}" for each in transform.parameters]
        text = f"{transform.name}:{','.join(keys)},time=0.01..1,kind=tonal,seed=1"
        play(analysis, Chain((Step.parse(damaged(text.encode(), draw).decode("latin-1")),)))

    assert refusals(600, attempt) > 300


def mangled(data, draw):
    """Up to three faults, most of them where the headers are: at either end."""
    for _ in range(draw.randint(1, 3)):
        at = draw.choice([draw.randrange(min(len(data), 900)), -draw.randint(1, min(len(data), 400))]) % len(data)
        word = draw.choice([b"\xff" * 4, bytes(4), b"\x7f\xff\xff\xff", b"\x7f\xf8", draw.randbytes(1)])
        data = draw.choice(
            [data[:at] + word + data[at + len(word) :]] * 6 + [data[: at + 1], damaged(data, draw) or b"x"]
        )
    return data


@pytest.mark.parametrize("ending", [".wav", ".aiff", ".ogg", ".sdif"])
def test_sound_files(tmp_path, ending):
    """What is read can be written again, and stored in a project."""
    (path := tmp_path / f"x{ending}").with_suffix(".wav").write_bytes(marked_wav())
    if ending == ".sdif":
        frames = [(hop / 100, [[1, 440, 0.3, 0, 0.5, 0.001], [2, 900, 0.1, 1, 0, 0]]) for hop in range(12)]
        path.write_bytes(sdif_bytes(frames, b"RBEP"))
    elif ending != ".wav":
        export_sound(read_sound(path.with_suffix(".wav")), path, format="pcm16" if ending == ".aiff" else None)
    whole = path.read_bytes() * (2 if ending == ".ogg" else 1)
    read_sound(path)

    def attempt(draw):
        path.write_bytes(mangled(whole, draw))
        with memory_cap():
            sound = read_sound(path)
            assert np.isfinite(sound.samples).all()
            assert Metadata.from_json(json.loads(json.dumps(sound.metadata.to_json()))) == sound.metadata
            if sound.seconds < 5 and ending in (".wav", ".aiff"):
                export_sound(sound, tmp_path / f"again{draw.choice(['.wav', '.aiff'])}")

    assert refusals(ATTEMPTS, attempt) < 0.9 * ATTEMPTS


@pytest.mark.parametrize("name", ["x.csv", "x.mid"])
def test_note_lists(tmp_path, name):
    save_notes([Note(start / 4, start / 4 + 0.5, 60 + start, 262, -10) for start in range(4)], path := tmp_path / name)
    whole, transcript = path.read_bytes(), Transcript.of(Sound(np.zeros(16000), 8000))
    with_notes_from(transcript, path)

    def attempt(draw):
        path.write_bytes(draw.choice([mangled, damaged])(whole, draw))
        with memory_cap():
            notes = with_notes_from(transcript, path).given
        assert all(0 <= note.start < note.end <= 2 and 0 <= note.midi < 128 for note in notes)

    assert 0.1 * ATTEMPTS < refusals(ATTEMPTS, attempt) < ATTEMPTS


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_pickle_in_a_project_is_not_run(tmp_path):
    np.save(trap := io.BytesIO(), np.array([Trap(tmp_path / "ran")]), allow_pickle=True)
    with zipfile.ZipFile(FIXTURES / "version-1.scatter") as old, zipfile.ZipFile(tmp_path / "x.scatter", "w") as new:
        for name in old.namelist():
            new.writestr(name, trap.getvalue() if name == "events.npy" else old.read(name))
    with pytest.raises(ScatterError, match="damaged"):
        load_project(tmp_path / "x.scatter")
    assert not (tmp_path / "ran").exists()
