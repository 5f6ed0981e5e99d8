"""Seeded damage to what our own parsers read gives a result or a ScatterError, and nothing else."""

import io
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest

from scatter_app.chain.chain import Chain
from scatter_app.chain.registry import TRANSFORMS
from scatter_app.chain.step import Step
from scatter_app.files.presets import load_preset
from scatter_app.files.project import load_project
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError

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
