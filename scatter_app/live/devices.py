"""Audio outputs, through PortAudio. They are known by name, because their numbers change."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

from scatter_app.errors import ScatterError

LATENCY_SECONDS = 0.025


def portaudio() -> ModuleType:
    try:
        import sounddevice
    except OSError:
        raise ScatterError("playback needs PortAudio; on Debian or Ubuntu, install libportaudio2") from None
    return sounddevice


def output_devices() -> list[str]:
    return [device["name"] for device in portaudio().query_devices() if device["max_output_channels"]]


def rescan() -> None:
    """PortAudio lists devices only when it starts. No stream may be open."""
    library = portaudio()
    library._terminate()
    library._initialize()


def open_output(name: str | None, rate: int, channels: int, callback: Callable[..., None]) -> Any:
    """A stream at `rate` and `channels` if the device takes them, and else at what it does take."""
    library = portaudio()
    try:
        device = library.query_devices(name, "output")
    except (ValueError, library.PortAudioError):
        names = output_devices()
        if name is None or not names:
            raise ScatterError("no audio output was found; connect one and play again") from None
        raise ScatterError(f"no audio output is called '{name}'; there are: {', '.join(names)}") from None
    most = device["max_output_channels"]
    failure = None
    for count in dict.fromkeys((channels if 2 <= channels <= most else min(2, most), min(2, most))):
        for each in dict.fromkeys((rate, round(device["default_samplerate"]), 48000, 44100)):
            try:
                return library.OutputStream(
                    each,
                    device=device["index"],
                    channels=count,
                    dtype="float32",
                    latency=LATENCY_SECONDS,
                    callback=callback,
                )
            except library.PortAudioError as error:
                failure = error
    raise ScatterError(f"the audio output '{device['name']}' cannot be opened: {failure}")
