from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.cli.main import main
from scatter_app.files.project import load_project, save_project
from tests.faults import chord, mended
from tests.support import RATE

CLIPPED = (2 * chord(0.4) * np.hanning(round(0.4 * RATE))).clip(-0.9, 0.9).astype(np.float32)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", CLIPPED, RATE, "FLOAT")


def test_the_command_writes_what_the_function_gives_and_says_what_it_did(capsys):
    places = ["time=0.02..0.03", "time=0.35..0.36,freq=1000..2000"]
    assert main(["repair", "in.wav", "-o", "out.wav", "--declip", "--dehum", *(f"--heal={p}" for p in places)]) == 0
    assert soundfile.info("out.wav").subtype == "FLOAT"
    assert np.array_equal(soundfile.read("out.wav", dtype="float32")[0], mended(CLIPPED, declip=True, heal=places))
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("clipped at -0.9 dBFS", "healed 0.020 to 0.030 s", "hum cannot be told"))


def test_restored_peaks_that_do_not_fit_the_format_are_reported(capsys):
    assert main(["repair", "in.wav", "-o", "out.flac", "--declip"]) == 0
    assert "use --normalise" in capsys.readouterr().err
    assert main(["repair", "in.wav", "-o", "out.flac", "--declip", "--normalise"]) == 0
    assert not capsys.readouterr().err


def test_no_repair_is_an_error(capsys):
    assert main(["repair", "in.wav", "-o", "out.wav"]) == 1
    assert "--declip" in capsys.readouterr().err


def test_batch_repairs_before_its_steps_and_again_when_the_repairs_change(capsys):
    batch = ["batch", "in.wav", "-o", "done", "--jobs", "1"]
    assert main([*batch, "--declip"]) == 0
    assert np.array_equal(soundfile.read("done/in.wav", dtype="float32")[0], mended(CLIPPED, declip=True))
    assert main([*batch, "--declip"]) == 0
    assert "1 already done" in capsys.readouterr().out
    assert main([*batch, "--declip", "--heal", "freq=1000..2000", "--fx", "mute:freq=..1000"]) == 0
    assert np.abs(soundfile.read("done/in.wav")[0]).max() < 0.05


def test_batch_repairs_a_project_under_its_edits():
    assert main(["analyze", "in.wav", "-o", "work.scatter"]) == 0
    project = load_project(Path("work.scatter"))
    save_project(replace(project, chain=Chain((Step.parse("gain:db=-20"),))), Path("work.scatter"))
    for repair in ({"heal": "time=0.2..0.21"}, {"declip": True}, {"dehum": True}):
        flags = [f"--{name}" if value is True else f"--{name}={value}" for name, value in repair.items()]
        assert main(["batch", "work.scatter", "-o", "done", "--jobs", "1", *flags]) == 0
        assert np.allclose(soundfile.read("done/work.wav")[0], mended(CLIPPED, **repair) / 10, atol=1e-4)
