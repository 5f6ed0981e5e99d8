"""How large a sound may be."""

from scatter_app.atoms.sound import MOST_CHANNELS
from scatter_app.runtime.errors import ScatterError

MOST_SAMPLES = 2**30
"""Over all channels: three hours of 48 kHz stereo."""
RATES = (100, 768_000)
LOUDEST = 1e9
BLOCK = 2**16
"""The frames that are decoded at a time."""


def check_size(frames: int, channels: int, rate: int) -> None:
    if channels > MOST_CHANNELS:
        raise ScatterError(f"has {channels} channels; {MOST_CHANNELS} is the most")
    if not RATES[0] <= rate <= RATES[1]:
        raise ScatterError(f"has a sample rate of {rate} Hz; the limits are {RATES[0]} and {RATES[1]}")
    if frames * channels > MOST_SAMPLES:
        raise ScatterError(f"is too long: {MOST_SAMPLES / channels / rate / 60:.0f} minutes is the most at its rate")
