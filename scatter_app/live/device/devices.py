"""Audio devices, through PortAudio. They are known by name, because their numbers change."""

import ctypes
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from scatter_app.live.device.priority import real_time
from scatter_app.live.device.ring import Ring, callback_address
from scatter_app.runtime.errors import ScatterError

_BUFFER_SECONDS = 0.025
"""A shorter one runs dry under load, and with a longer one a control is often heard more than 60 ms late."""
_ALSA_PERIODS = 8
"""With PortAudio's own 4, the same buffer bridges no longer a stall and is heard up to 10 ms later."""
_WASAPI = "Windows WASAPI"
"""PortAudio lists MME first, whose usual latency is 90 ms."""
_COM_MULTITHREADED = 0

_lock = threading.RLock()
"""PortAudio must be opened and closed by one thread at a time."""
_streams: list[Any] = []


@dataclass(frozen=True)
class AudioSettings:
    device: str | None = None
    rate: int | None = None
    """None asks for the sound's own."""
    buffer: float | None = None
    """The latency to ask the device for, in seconds. None is a short one."""
    routes: tuple[int, ...] = ()
    """The output, counted from 0, for each channel. If empty, they go in order."""
    awake: bool = True
    """Whether to keep the processors from sleeping while sound plays."""


def read_routes(text: str) -> tuple[int, ...]:
    """Outputs as they are typed, counted from 1: "3 4"."""
    words = text.replace(",", " ").split()
    routes = tuple(int(word) - 1 for word in words if word.isdecimal() and len(word) < 4)
    if len(set(routes)) < len(words) or not all(0 <= route < 256 for route in routes):
        raise ScatterError(f"'{text}' is not a list of different outputs; number them from 1, as in 3 4")
    return routes


def portaudio() -> ModuleType:
    try:
        import sounddevice
    except OSError:
        raise ScatterError("playback needs PortAudio; on Debian or Ubuntu, install libportaudio2") from None
    return sounddevice


def output_devices() -> list[str]:
    return _names("output")


def input_devices() -> list[str]:
    return _names("input")


def _names(kind: str) -> list[str]:
    return [device["label"] for device in _listed(kind)]


def _listed(kind: str) -> list[dict[str, Any]]:
    """Those of the preferred host API come first, under their own names. The `label` of any other names its API."""
    with _lock:
        apis, listed = portaudio().query_hostapis(), []
        found = [dict(device) for device in portaudio().query_devices() if device[f"max_{kind}_channels"]]
    preferred = min(found, key=lambda device: apis[device["hostapi"]]["name"] != _WASAPI, default={}).get("hostapi")
    for device in sorted(found, key=lambda device: device["hostapi"] != preferred):
        api = apis[device["hostapi"]]
        label = device["name"] if device["hostapi"] == preferred else f"{device['name']} [{api['name']}]"
        default = device["index"] == api[f"default_{kind}_device"]
        listed.append(device | {"label": label, "api": api["name"], "default": default})
    return listed


@contextmanager
def on_its_own_thread() -> Iterator[None]:
    """Around all that a thread other than the window's does with devices. WASAPI needs COM to be set up on it."""
    com = ctypes.windll.ole32 if sys.platform == "win32" else None  # type: ignore[attr-defined,unused-ignore]
    began = com is not None and com.CoInitializeEx(None, _COM_MULTITHREADED) >= 0
    try:
        yield
    finally:
        if com is not None and began:
            com.CoUninitialize()


def rescan() -> None:
    """PortAudio lists devices only when it starts. That would end every stream, so it waits until none is open."""
    with _lock:
        if not _streams:
            library = portaudio()
            with suppress(library.PortAudioError):  # It is not running if its last start failed.
                library._terminate()
            library._initialize()


def find(name: str | None, kind: str) -> dict[str, Any]:
    """The "input" or "output" that has `name` in its own, or the default one."""
    with _lock:
        if (device := _match(name, kind)) is None:
            rescan()
            device = _match(name, kind)
    if device is not None:
        return device
    if name is None or not (names := _names(kind)):
        raise ScatterError(f"no audio {kind} was found; connect one and try again")
    raise ScatterError(f"no audio {kind} is called '{name}'; there are: {', '.join(names)}")


def _match(name: str | None, kind: str) -> dict[str, Any] | None:
    listed = _listed(kind)
    if name is None:
        return next((device for device in listed if device["default"]), None)
    words = re.compile(".*".join(map(re.escape, name.split())), re.IGNORECASE)
    whole = [device for device in listed if device["label"].lower() == name.lower()]
    return next(iter(whole or [device for device in listed if words.search(device["label"])]), None)


def _host_settings(device: dict[str, Any]) -> Any:
    """Shared WASAPI takes only the rate and channels of Windows' own mixer, unless it is asked to convert."""
    return portaudio().WasapiSettings(auto_convert=True) if device["api"] == _WASAPI else None


def open_output(settings: AudioSettings, rate: int, channels: int) -> tuple[Any, Ring]:
    """A stream at `rate` and `channels` if the device takes them, and else at what it does take, with its ring."""
    library, callback = portaudio(), callback_address()
    with _lock, real_time():
        device = find(settings.device, "output")
        with suppress(AttributeError, OSError):  # Only on Linux.
            ctypes.CDLL(library._libname).PaAlsa_SetNumPeriods(_ALSA_PERIODS)
        buffer = settings.buffer or _BUFFER_SECONDS
        most, failure = device["max_output_channels"], None
        if max(settings.routes, default=0) >= most:
            raise ScatterError(f"the audio output '{device['name']}' has no channel {max(settings.routes) + 1}")
        counts = dict.fromkeys((channels if 2 <= channels <= min(most, 256) else min(2, most), min(2, most)))
        for routes in [settings.routes] if settings.routes else [tuple(range(count)) for count in counts]:
            outputs = max(max(routes) + 1, min(2, most))
            for each in dict.fromkeys((settings.rate or rate, round(device["default_samplerate"]), 48000, 44100)):
                ring = Ring(each, routes, outputs)
                try:
                    # The base class is the only one that takes a callback written in C.
                    stream = library._StreamBase(
                        "output",
                        each,
                        device=device["index"],
                        channels=outputs,
                        dtype="float32",
                        latency=buffer,
                        extra_settings=_host_settings(device),
                        callback=callback,
                        userdata=library._ffi.cast("void*", ring.memory.ctypes.data),
                    )
                    return _started(stream), ring
                except library.PortAudioError as error:
                    failure = error
    raise ScatterError(f"the audio output '{device['name']}' cannot be opened: {failure}")


def open_input(name: str | None, callback: Callable[..., None]) -> Any:
    """A stream of the device's first two channels, at its own rate."""
    library = portaudio()
    with _lock:
        device = find(name, "input")
        options = {"channels": min(device["max_input_channels"], 2), "dtype": "float32", "latency": 0.25}
        options["extra_settings"] = _host_settings(device)
        try:
            return _started(library.InputStream(device=device["index"], callback=callback, **options))
        except library.PortAudioError as error:
            raise ScatterError(f"the audio input '{device['name']}' cannot be opened: {error}") from None


def _started(stream: Any) -> Any:
    try:
        stream.start()
    except BaseException:
        stream.close()
        raise
    _streams.append(stream)
    return stream


def close(stream: Any) -> None:
    with _lock, suppress(portaudio().PortAudioError):
        _streams.remove(stream)
        stream.close()
