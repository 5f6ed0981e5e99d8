"""Against a real Dask scheduler and worker processes, all on loopback."""

import json
import socket
import sys
from pathlib import Path

import pytest
import soundfile

from scatter_app.cli.main import main
from scatter_app.library import indexing
from scatter_app.library.index import index_path
from scatter_app.runtime import dask_workers
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import no_progress
from tests.instruments import write_library
from tests.support import RATE, peak_hz, tone


def local_cluster(workers):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


@pytest.fixture(scope="module")
def running():
    with local_cluster(2) as started:
        yield started


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("a.wav", tone(400, 0.2), RATE)


def test_batch_runs_on_the_cluster_and_resumes_here(running, capsys):
    soundfile.write("b.wav", tone(600, 0.2), RATE)
    Path("text.wav").write_text("not a sound")
    arguments, before = ["-o", "out", "--fx", "pitch:semitones=12"], running.scheduler.n_tasks
    assert main(["batch", "a.wav", "text.wav", "b.wav", *arguments, "--scheduler", running.scheduler_address]) == 1
    assert "text.wav: is not a sound file" in capsys.readouterr().err
    assert running.scheduler.n_tasks >= before + 3
    assert [round(peak_hz(soundfile.read(f"out/{name}.wav")[0]), -1) for name in "ab"] == [800, 1200]
    assert main(["batch", "a.wav", "b.wav", *arguments]) == 0
    assert "0 written, 2 already done" in capsys.readouterr().out


def test_the_cluster_makes_the_same_index(running, capsys, monkeypatch):
    folder = write_library(Path("sounds"))
    arguments = ["similar", "sounds/reed1.wav", "--library", "sounds", "--json"]
    assert main(arguments) == 0
    here = {row["path"]: row["similarity"] for row in json.loads(capsys.readouterr().out)}
    index_path(folder).unlink()
    monkeypatch.setattr(indexing, "stream_sound", None)  # Only another process can read a file now.
    assert main([*arguments, "--scheduler", running.scheduler_address]) == 0
    there = {row["path"]: row["similarity"] for row in json.loads(capsys.readouterr().out)}
    assert there == pytest.approx(here, abs=0.01)


def test_a_scheduler_without_workers_or_one_that_stops_is_reported(monkeypatch):
    with local_cluster(0) as empty, dask_workers.on_dask(empty.scheduler_address) as workers:
        with monkeypatch.context() as patch, pytest.raises(ScatterError, match="has no workers"):
            patch.setattr(dask_workers, "WORKER_SECONDS", 0.1)
            workers(max, [1], pytest.fail, no_progress)
        empty.close()
        with pytest.raises(ScatterError, match="the cluster failed"):
            workers(max, [1], pytest.fail, no_progress)


def test_no_scheduler_at_the_address(monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dask_workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{closed.getsockname()[1]}", "nonsense://", ""):
            assert main(["batch", "a.wav", "-o", "out", "--scheduler", address]) == 1
            (line,) = capsys.readouterr().err.splitlines()
            assert "scheduler" in line
    assert not Path("out").exists()


@pytest.mark.parametrize("arguments", [["batch", "a.wav", "-o", "out"], ["similar", "a.wav", "--library", "."]])
def test_without_dask_the_extra_is_named(monkeypatch, capsys, arguments):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main([*arguments, "--scheduler", "tcp://127.0.0.1:1"]) == 1
    assert "scatter-app[cluster]" in capsys.readouterr().err
