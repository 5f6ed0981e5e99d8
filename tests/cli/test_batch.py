import json
import os
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

from scatter_app.batch.ledger import NAME
from scatter_app.cli import batch as command
from scatter_app.cli.main import main
from scatter_app.runtime.errors import Cancelled, ScatterError
from scatter_app.runtime.progress import no_progress
from scatter_app.runtime.workers import on_processes, on_threads
from tests.support import RATE, peak_hz, tone

PROJECT = str(Path(__file__).parents[1] / "fixtures" / "version-1.scatter")


def write(name, hz):
    Path(name).parent.mkdir(exist_ok=True)
    soundfile.write(name, tone(hz, 0.2), RATE, "FLOAT")


def pitches(folder="out"):
    return {path.name: round(peak_hz(soundfile.read(path)[0]), -1) for path in Path(folder).glob("*.wav")}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("a/x.wav", 400)
    write("b/X.wav", 600)


@pytest.fixture
def batch(monkeypatch, capsys):
    """The command on threads, which start sooner than processes. It gives the summary."""
    monkeypatch.setattr(command, "on_processes", lambda *arguments, count: on_threads(*arguments))

    def run(*arguments):
        code = main(["batch", *arguments, "-o", "out"])
        return capsys.readouterr()[code].splitlines()[-1].split("out: ")[-1]

    return run


def test_on_processes_bad_files_stop_nothing_and_results_equal_render(capsys):
    Path("text.wav").write_text("not a sound")
    steps = ["--fx", "pitch:semitones=12", "--fx", "jitter", "--seed", "3", "--preset", "sketch"]
    files = ["text.wav", "a/x.wav", "gone.wav", "b/X.wav", "a/../a/x.wav", PROJECT]
    assert main(["batch", *files, "-o", "out", "--jobs", "2", *steps]) == 1
    errors = capsys.readouterr().err
    assert "text.wav: is not a sound file" in errors and "gone.wav: no such file" in errors
    assert errors.endswith("3 written, 0 already done, 2 failed\n")
    assert sorted(path.name for path in Path("out").iterdir()) == [NAME, "X-2.wav", "version-1.wav", "x.wav"]
    for source, output in (("a/x.wav", "x.wav"), ("b/X.wav", "X-2.wav"), (PROJECT, "version-1.wav")):
        assert main(["render", source, "-o", "alone.wav", *steps]) == 0
        np.testing.assert_allclose(soundfile.read(f"out/{output}")[0], soundfile.read("alone.wav")[0], atol=1e-5)


def test_names_stay_with_their_sources_and_other_files_are_never_replaced(batch):
    write("out/x.wav", 1000)
    assert batch("a/x.wav", "b/X.wav") == "2 written, 0 already done"
    assert batch("b/X.wav", "out/x.wav", "--fx", "pitch:semitones=12") == "2 written, 0 already done"
    assert pitches() == {"x.wav": 1000, "x-2.wav": 400, "X-3.wav": 1200, "x-4.wav": 2000}
    assert batch("out/x-2.wav").endswith("1 failed")
    assert batch(".") == "2 written, 1 already done"


def test_a_second_run_redoes_just_what_is_missing_or_changed(batch):
    assert batch("a", "b") == "2 written, 0 already done"
    assert batch("b", "a") == "0 written, 2 already done"
    old = Path("a/x.wav").stat()
    write("a/x.wav", 500)
    os.utime("a/x.wav", ns=(old.st_atime_ns, old.st_mtime_ns))
    assert batch("a", "b") == "1 written, 1 already done"
    Path("out/X-2.wav").write_bytes(Path("out/X-2.wav").read_bytes()[:999])
    assert batch("a", "b") == "1 written, 1 already done"
    Path("out/x.wav").unlink()
    assert batch("a", "b") == "1 written, 1 already done"
    assert pitches() == {"x.wav": 500, "X-2.wav": 600}


def test_any_change_of_the_recipe_is_not_taken_for_done(batch):
    def preset(db):
        steps = [{"step": "gain", "db": db}, {"step": "mutate", "into": "b/X.wav"}]
        Path("p.json").write_text(json.dumps({"format": "scatter-preset", "version": 1, "steps": steps}))

    arguments = ["a", "--preset", "p.json"]
    changes = [lambda: preset(-3), lambda: preset(-6), lambda: write("b/X.wav", 700)]
    flags = (["--seed", "1"], ["--no-residual"], ["--format", "pcm16"], ["--rate", "8000"], ["--normalise"])
    for change in (*changes, *(lambda more=more: arguments.extend(more) for more in flags)):
        change()
        assert batch(*arguments) == "1 written, 0 already done"
        assert batch(*arguments) == "0 written, 1 already done"


def test_a_crash_before_the_record_is_whole_costs_one_file_and_no_name(batch):
    batch("a", "b")
    ledger = Path("out", NAME)
    header, first, second = ledger.read_text().splitlines()
    taken = json.dumps({key: json.loads(second)[key] for key in ("source", "output")})
    ledger.write_text("\n".join([header, first, taken, second[:40]]))
    assert batch("a", "b") == "1 written, 1 already done"
    assert pitches() == {"x.wav": 400, "X-2.wav": 600}
    ledger.write_text(header.replace("1", "2"))
    assert "newer Scatter" in batch("a")


def test_a_bad_step_or_folder_is_refused_before_any_work(batch):
    assert "unknown step" in batch("a", "--fx", "pich")
    assert "jobs" in batch("a", "--jobs", "0")
    assert not Path("out").exists()
    Path("out").touch()
    assert batch("a") == "is a file, not a folder"


def fragile(item, progress):
    if item == "crash":
        os._exit(1)
    while item == "endless":
        progress(0)
        time.sleep(0.01)
    return 1 / item


def test_a_process_that_dies_costs_only_its_own_item():
    results = {}
    on_processes(fragile, [2, "crash", 0, 4], results.__setitem__, no_progress, count=1)
    assert (results[2], results[4]) == (0.5, 0.25)
    assert isinstance(results["crash"], ScatterError) and "died" in str(results["crash"])
    assert "ZeroDivisionError" in str(results[0])


@pytest.mark.parametrize("workers", [on_threads, lambda *arguments: on_processes(*arguments, count=2)])
def test_cancelling_stops_work_that_is_under_way(workers):
    def cancel(item, result):
        raise Cancelled

    with pytest.raises(Cancelled):
        workers(fragile, [1, "endless"], cancel, no_progress)


def test_a_presets_lfos_are_heard(tmp_path):
    soundfile.write(tmp_path / "tone.wav", tone(440, 1), RATE, "FLOAT")
    step = {"step": "gain", "links": {"db": {"lfo": 1, "depth": 20}}}
    (tmp_path / "x.json").write_text(
        json.dumps({"format": "scatter-preset", "version": 1, "lfos": [{}], "steps": [step]})
    )
    for name, output in (("batch", "out"), ("render", "one.wav")):
        files = [tmp_path / "tone.wav", "-o", tmp_path / output, "--preset", tmp_path / "x.json"]
        assert main([name, *map(str, files)]) == 0
    assert np.allclose(*(soundfile.read(tmp_path / name)[0] for name in ("out/tone.wav", "one.wav")), atol=1e-4)
