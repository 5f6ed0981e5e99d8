"""Audio devices, through PortAudio. They are known by name, because their numbers change."""

import ctypes
import threading
from collections.abc import Callable
from contextlib import suppress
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
    """Whether to keep the processors from sleeping while the device is open."""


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
    with _lock:
        return [device["name"] for device in portaudio().query_devices() if device[f"max_{kind}_channels"]]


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
    library = portaudio()
    with _lock:
        with suppress(ValueError, library.PortAudioError):
            return dict(library.query_devices(name, kind))
        rescan()
        with suppress(ValueError, library.PortAudioError):
            return dict(library.query_devices(name, kind))
        # Several may match, as when two host APIs list one device.
        for device in library.query_devices():
            if name and name.lower() in device["name"].lower() and device[f"max_{kind}_channels"]:
                return dict(device)
    if name is None or not (names := _names(kind)):
        raise ScatterError(f"no audio {kind} was found; connect one and try again")
    raise ScatterError(f"no audio {kind} is called '{name}'; there are: {', '.join(names)}")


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
