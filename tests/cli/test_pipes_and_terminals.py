import io
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from scatter_app.cli.main import main
from tests.sound_files import tones, wav_bytes


def test_standard_input_to_standard_output(tmp_path):
    command = [sys.executable, "-m", "scatter_app", "repair", "-", "-o", "-", "--declip", "--format", "pcm16"]
    result = subprocess.run(command, input=(data := wav_bytes(tones([440], 0.2))), capture_output=True, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (0, data)
    assert b"peak" in result.stderr
    assert not (tmp_path / "-").exists()


@pytest.mark.parametrize(("command", "start"), [("render", b"RIFF"), ("atoms", b"id,time"), ("plot", b"\x89PNG")])
def test_only_the_file_goes_down_the_pipe(tmp_path, capfdbinary, command, start):
    (tmp_path / "x.wav").write_bytes(wav_bytes(tones([440], 0.1)))
    assert main([command, str(tmp_path / "x.wav"), "-o", "-"]) == 0
    assert (out := capfdbinary.readouterr().out).startswith(start)
    assert b"dBFS" not in out


@pytest.mark.parametrize("encoding", ["cp1252", "cp1251", "ascii"])
def test_output_in_a_narrow_encoding_still_prints(tmp_path, monkeypatch, encoding):
    (tmp_path / "x.wav").write_bytes(wav_bytes(tones([440], 0.1)))
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed := io.BytesIO(), encoding, write_through=True))
    assert main(["effects"]) == 0
    assert main(["render", str(tmp_path / "x.wav"), "-o", str(tmp_path / "Dvořák.wav"), "--normalize"]) == 0
    assert b"Dvo\\u0159" in printed.getvalue()
    assert b"\\u2212" not in printed.getvalue()
    assert np.abs(soundfile.read(tmp_path / "Dvořák.wav")[0]).max() == pytest.approx(0.891, abs=0.001)


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal")
def test_being_ended_while_writing_leaves_nothing(tmp_path):
    script = """
import os, signal, time
from pathlib import Path
from scatter_app.cli import main
from scatter_app.runtime.atomic import atomic_write

def write(arguments):
    with atomic_write(Path("x.wav")) as temporary:
        temporary.write_text("half")
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(20)

main._run = write
main.main([])
"""
    (tmp_path / "x.wav").write_text("old")
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -signal.SIGTERM
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("x.wav", "old")]
