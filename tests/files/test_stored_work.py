import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.document.edit_list import listed
from scatter_app.document.recovery import recover
from scatter_app.files.presets import built_in_presets, load_preset, save_preset
from scatter_app.files.project import load_project, save_project
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import no_progress
from tests.support import analysed, db, melody

FIXTURES = Path(__file__).parents[1] / "fixtures"
PROJECT = FIXTURES / "version-1.scatter"


def test_a_version_1_project_and_preset_sound_as_they_did():
    project, expected = load_project(PROJECT), np.load(FIXTURES / "version-1.npy")
    assert project.analysis.names == {0: "=first"}
    for chain in (project.chain, load_preset(FIXTURES / "version-1.json")):
        assert db(Renderer(Score(project.analysis, chain)).all() - expected) < db(expected) - 50


def test_version_1_keeps_whole_atoms_and_has_its_edits_in_the_list(tmp_path):
    project = load_project(PROJECT)
    assert [step.name for step in project.chain.steps if step.edit] == ["move", "insert"]
    assert {step.scope.edges for step in project.chain.steps if not step.scope.everything} == {"atoms"}
    assert [edit.change for edit in listed(Score(project.analysis, project.chain))] == ["+20 ms, +3 st", "Paste"]
    save_project(project, tmp_path / "x.scatter")
    again = load_project(tmp_path / "x.scatter")
    sounds = [Renderer(Score(each.analysis, each.chain)).all() for each in (project, again)]
    assert np.array_equal(*sounds)


def test_a_version_1_autosave_is_recovered_with_whole_atoms(tmp_path):
    shutil.copy(PROJECT, tmp_path / "a.scatter")
    state = {"format": "scatter-autosave", "version": 1, "project": "a.scatter", "path": None, "source": None}
    (tmp_path / "state.json").write_text(json.dumps(state | {"chain": {"steps": [{"step": "mute", "time": [0, 0.2]}]}}))
    assert recover(tmp_path, no_progress).project.chain.steps == (Step.parse("mute:time=0..0.2,edges=atoms"),)


def test_a_version_2_project_and_preset_sound_as_they_did():
    project, expected = load_project(FIXTURES / "version-2.scatter"), np.load(FIXTURES / "version-2.npy")
    assert [step.title for step in project.chain.steps if step.folded] == ["Metal"]
    for chain in (project.chain, load_preset(FIXTURES / "version-2.json")):
        assert db(Renderer(Score(project.analysis, chain)).all() - expected) < db(expected) - 50


def rewritten(path, change):
    with zipfile.ZipFile(PROJECT) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            if (data := change(name, old.read(name))) is not None:
                new.writestr(name, data)
    return path


def test_a_newer_project_says_so(tmp_path):
    path = rewritten(tmp_path / "x.scatter", lambda name, data: data.replace(b'"version": 1', b'"version": 3'))
    with pytest.raises(ScatterError, match=r"x\.scatter: was made by a newer Scatter"):
        load_project(path)


@pytest.mark.parametrize("member", ["project.json", "source.npy", "atoms/time.npy", "events.npy"])
@pytest.mark.parametrize(
    "damage", [lambda data: None, lambda data: data[:-3], lambda data: b"[]"], ids=["gone", "cut", "other"]
)
def test_a_damaged_project_says_so(tmp_path, member, damage):
    path = rewritten(tmp_path / "x.scatter", lambda name, data: damage(data) if name == member else data)
    with pytest.raises(ScatterError, match=r"x\.scatter: .*(damaged|not a Scatter project)"):
        load_project(path)


@pytest.mark.parametrize("version", [1, 2])
def test_wrong_values_anywhere_in_a_preset_are_refused_cleanly(tmp_path, version):
    def places(node):
        for key in node if isinstance(node, dict) else range(min(len(node), 3)) if isinstance(node, list) else ():
            yield node, key
            yield from places(node[key])

    data, refused = json.loads((FIXTURES / f"version-{version}.json").read_text()), 0
    for node, key in list(places(data)):
        right = node[key]
        for node[key] in (None, "?", [[]], {"a": 1}, -1e308):
            (tmp_path / "x.json").write_text(json.dumps(data))
            try:
                load_preset(tmp_path / "x.json")
            except ScatterError:
                refused += 1
        node[key] = right
    assert refused > 200


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_preset_from_a_windows_editor_loads(tmp_path, encoding):
    chain, path = Chain((Step.parse("pitch:semitones=0@0/3@1,freq=..900"),), 0.5), tmp_path / "x.json"
    save_preset(chain, path)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert load_preset(path) == chain


def test_a_wrong_key_is_named(tmp_path):
    (tmp_path / "x.json").write_text('{"format": "scatter-preset", "version": 1, "steps": [{"step": "gain", "bd": 1}]}')
    with pytest.raises(ScatterError, match=r"x\.json: gain: unknown key 'bd'"):
        load_preset(tmp_path / "x.json")


@pytest.fixture(scope="module")
def notes():
    return analysed(melody(), srr=40)


@pytest.mark.parametrize("name", built_in_presets())
def test_each_built_in_preset_changes_the_sound_and_leaves_one(notes, name):
    samples, source = Renderer(Score(notes, load_preset(name))).all(), notes.sound.samples
    assert db(source) - 60 < db(samples) < db(source) + 6
    assert len(samples) != len(source) or db(samples - source) > db(source) - 25
