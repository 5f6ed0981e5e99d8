"""What Windows and ARM need, against stand-ins for them."""

import ctypes
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pytest

from scatter_app.live.device import devices, fence, mapped, priority, ring
from tests.live.rig import Deck, wait_for
from tests.support import scored

SPEAKERS = "Speakers (Focusrite USB Audio Device)"


@pytest.fixture
def windows(device, monkeypatch):
    """As PortAudio lists one interface there. MME cuts names short."""
    library = sys.modules["sounddevice"]
    (box,) = library.query_devices()
    names = [(0, "Microsoft Sound Mapper"), (0, SPEAKERS[:31]), (1, "Headphones"), (1, SPEAKERS)]
    listed = [box | {"index": index, "hostapi": api, "name": name} for index, (api, name) in enumerate(names)]
    apis = [{"name": "MME", "default_output_device": 0}, {"name": "Windows WASAPI", "default_output_device": 3}]
    vars(library).update(query_devices=lambda: listed, query_hostapis=lambda: apis, WasapiSettings=dict)
    return library


def test_wasapi_is_preferred_and_the_others_can_be_told_apart(windows):
    assert devices.output_devices() == [
        "Headphones",
        SPEAKERS,
        "Microsoft Sound Mapper [MME]",
        f"{SPEAKERS[:31]} [MME]",
    ]
    names = (None, SPEAKERS[:31], "focusrite", f"{SPEAKERS[:31]} [MME]", "focusrite mme")
    assert [devices.find(name, "output")["index"] for name in names] == [3, 3, 3, 1, 1]


def test_com_is_set_up_on_the_thread_that_opens_the_device(windows, player, monkeypatch):
    def opened(*arguments, **options):
        calls.append(options["extra_settings"])
        return stream(*arguments, **options)

    calls, stream, windows._StreamBase = [], windows._StreamBase, opened
    com = SimpleNamespace(CoInitializeEx=lambda *_: calls.append("in") or 0, CoUninitialize=lambda: calls.append("out"))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(ole32=com), raising=False)
    monkeypatch.setattr(devices, "sys", SimpleNamespace(platform="win32"))
    player.play()
    wait_for(lambda: player.rate)
    player.close()
    assert [calls[0], calls[-2], calls[-1]] == ["in", {"auto_convert": True}, "out"]


def test_on_windows_no_thread_waits_less_than_a_millisecond(monkeypatch):
    asked = []
    system = SimpleNamespace(platform="win32", getswitchinterval=lambda: 0.005, setswitchinterval=asked.append)
    monkeypatch.setattr(priority, "sys", system)
    monkeypatch.setattr(priority, "gc", SimpleNamespace(collect=list, freeze=list))
    priority.tune_interpreter.__wrapped__()
    assert asked == [0.001]


def test_a_file_that_is_still_mapped_is_deleted_later(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError

    (stale := tmp_path / "scatter-left.mapped").touch()
    os.utime(stale, (0, 0))
    path = mapped.Mapped(np.zeros(8), [tmp_path]).handed_over()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "unlink", refuse)
        mapped.remove(path)
    assert list(tmp_path.iterdir()) == [Path(path)]
    mapped.remove()
    assert not list(tmp_path.iterdir())


def test_the_ring_plays_the_same_with_its_fences(sine, monkeypatch):
    plain = Deck(scored(sine)).play(0.05)
    monkeypatch.setattr(ring, "_IN_ORDER", False)
    assert np.array_equal(Deck(scored(sine)).play(0.05), plain)
    fenced = numba.njit("none()")(lambda: fence.fence())
    assert "fence acq_rel" in fenced.inspect_llvm(())
