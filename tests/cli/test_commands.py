import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from PIL import Image

from scatter_app.cli.main import main
from scatter_app.pictures.views import VIEWS
from tests.support import RATE, db, peak_hz, tone

PROJECT = str(Path(__file__).parents[1] / "fixtures" / "version-1.scatter")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", tone(440, 0.5), RATE, "FLOAT")


def test_analyze_then_render_without_the_source(capsys):
    assert main(["analyze", "in.wav", "-o", "x.scatter", "--srr", "40", "--weighting", "none", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert set(facts) == {"atoms", "srr_db", "seconds", "sample_rate", "channels", "frames", "bpm"}
    assert 39.99 <= facts["srr_db"] < 41
    Path("in.wav").unlink()
    assert main(["render", "x.scatter", "-o", "out.wav"]) == 0
    assert db(soundfile.read("out.wav")[0] - tone(440, 0.5)) < db(tone(440, 0.5)) - 100
    assert main(["render", "x.scatter", "-o", "out.wav", "--no-residual"]) == 0
    assert db(soundfile.read("out.wav")[0] - tone(440, 0.5)) == pytest.approx(
        db(tone(440, 0.5)) - facts["srr_db"], abs=0.01
    )


def test_render_takes_steps_a_rate_and_a_format():
    steps = ["--fx", "pitch:semitones=12", "--fx", "stretch:factor=1.5"]
    assert main(["render", "in.wav", "-o", "out.wav", *steps, "--rate", "48000", "--format", "pcm16"]) == 0
    samples, rate = soundfile.read("out.wav")
    assert (len(samples), rate, round(peak_hz(samples, rate))) == (36000, 48000, 880)


def test_a_seed_repeats():
    def rendered(seed):
        main(["render", "in.wav", "-o", "out.wav", "--preset", "fog", "--seed", seed])
        return soundfile.read("out.wav")[0]

    assert np.array_equal(rendered("1"), rendered("1"))
    assert not np.array_equal(rendered("1"), rendered("2"))


@pytest.mark.parametrize("samples", [[0.5], np.zeros(500), [np.nan, 0.1]], ids=["one sample", "silence", "nan"])
@pytest.mark.parametrize(
    "command",
    ["analyze -o x.scatter --json", "render -o x.wav --fx stretch:factor=3", "plot -o x.png", "atoms -o x.csv"],
)
def test_next_to_nothing_goes_through(samples, command):
    soundfile.write("in.wav", samples, RATE, "FLOAT")
    assert main([*command.split(), "in.wav"]) == 0
    assert Path(command.split()[2]).stat().st_size > 0


@pytest.mark.parametrize("view", VIEWS)
def test_plot(view):
    assert main(["plot", "in.wav", "-o", "x.png", "--view", view]) == 0
    assert np.asarray(Image.open("x.png"))[:690, 70:].max() > 100


def test_atoms_keeps_names_as_text():
    assert main(["atoms", PROJECT, "-o", "x.csv"]) == 0
    rows = list(csv.DictReader(Path("x.csv").read_text().splitlines()))
    assert {"time", "duration", "frequency", "energy", "molecule", "kind", "interference"} <= set(rows[0])
    assert {row["name"] for row in rows if row["molecule"] == "0"} == {"'=first"}
    assert "" in {row["molecule"] for row in rows}


def test_effects_lists_steps_and_presets(capsys):
    assert main(["effects"]) == 0
    listing = capsys.readouterr().out
    assert all(word in listing for word in ("spatialize:", "semitones=0", "-48 to 48 st", "speaking-chimes"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("render absent.wav -o x.wav", "absent.wav: no such file"),
        ("render in.wav -o in.wav", "in.wav: is the input too"),
        ("render in.wav -o nowhere/x.wav", "does not exist"),
        ("render in.wav -o x.m4a", "writes .wav"),
        ("render in.wav -o x.wav --fx warble", "unknown step 'warble'"),
        ("render in.wav -o x.wav --fx stretch:factor=0", "out of range"),
        ("render in.wav -o x.wav --preset nope", "unknown preset 'nope'"),
        ("render in.wav -o x.wav --rate 3", "out of range"),
        ("analyze in.wav -o x.scatter --scales 100-200", "powers of two"),
        ("rendr", "no such file or command"),
        ("in.wav", "no display"),
    ],
)
def test_an_error_is_one_line(arguments, cause, capsys, monkeypatch):
    if cause == "no display" and sys.platform != "linux":
        pytest.skip("only Linux can lack a display")
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert main(arguments.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert [path.name for path in Path().iterdir()] == ["in.wav"]


def test_help_imports_neither_qt_nor_numba():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "scatter_app", "--help"], capture_output=True, text=True
    )
    assert "render" in result.stdout
    assert "numba" not in result.stderr
    assert "PySide6" not in result.stderr
