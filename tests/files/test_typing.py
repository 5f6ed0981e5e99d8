"""What people type is understood, or refused in plain words."""

import json

import pytest

from scatter_app.chain.step import Step
from scatter_app.files.presets import load_preset
from scatter_app.runtime.errors import ScatterError
from tests.sound_files import tones, wav_bytes

HEAD = '{"format": "scatter-preset", "version": 2,\n'


def preset(tmp_path, text):
    (tmp_path / "x.json").write_text(text, encoding="utf-8")
    return load_preset(tmp_path / "x.json")


@pytest.mark.parametrize(("typed", "root"), [("Bb", "a#"), ("b", "b"), ("E♭", "d#"), ("F♯", "f#"), ("Cb", "b")])
def test_a_root_is_spelt_either_way(typed, root):
    assert Step.parse(f"snap:root={typed}").values["root"] == Step.parse(f"tune:root={typed}").values["root"] == root


def test_a_name_may_look_like_more_settings(tmp_path):
    (tmp_path / "loop,bpm=120.wav").write_bytes(wav_bytes(tones([440], 0.1)))
    step = Step.parse(f"mutate:into={tmp_path}/loop,bpm=120.wav,seed=3")
    assert (step.values["into"].sound.name, step.seed) == ("loop,bpm=120.wav", 3)


@pytest.mark.parametrize(
    "text",
    [
        '{"format": "scatter-preset", "version": 1.0, "steps": [{"step": "gain", "title": "// a, ]"}]}',
        HEAD + '"steps": [{"step": "gain", "title": "// a, ]",},\n],}',
        "// mine\n" + HEAD + '/* "residual": 0,\n*/ "steps": [{"step": "gain", "title": "// a, ]"}], # last\n}',
    ],
)
def test_a_preset_as_it_is_typed(tmp_path, text):
    chain = preset(tmp_path, text)
    assert ([(step.name, step.title) for step in chain.steps], chain.residual) == ([("gain", "// a, ]")], 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + '"residual": 1\n"steps": []}', "line 3.*a comma"),
        (HEAD + "'steps': []}", "line 2.*double quotes"),
        (HEAD + '"steps": [', "ends too early"),
        (HEAD + '"about": "C:\\sounds"}', "backslash"),
        (HEAD + '"steps": [], "steps": []}', "given twice"),
        ('{"format": "scatter-preset", "version": 1.5}', "whole number"),
        (HEAD + f'"layers": {json.dumps([{"name": "x"}] * 257)}}}', "257 layers; 256 is the most"),
    ],
)
def test_a_fault_in_a_preset_is_put_plainly(tmp_path, text, cause):
    with pytest.raises(ScatterError, match=cause):
        preset(tmp_path, text)
