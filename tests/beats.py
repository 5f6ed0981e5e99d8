"""A drum pattern of known timing."""

import numpy as np

from tests.support import RATE, hit


def drums(times, seconds):
    """A kick on every fourth of `times`, and a hat on the others."""
    result = np.zeros(round(seconds * RATE))
    for number, time in enumerate(times):
        first, age = round(time * RATE), np.arange(RATE // 4) / RATE
        struck = hit(0, 0.25, 0.15, decay=0.012, seed=number)
        if number % 4 == 0:
            struck += 0.6 * np.exp(-age / 0.04) * np.sin(2 * np.pi * 70 * age)
        result[first : first + len(struck)] += struck[: len(result) - first]
    return result


def start_near(samples, time, reach=0.045):
    """When the sharpest sound near `time` first reaches a quarter of its height."""
    first = max(round((time - reach) * RATE), 0)
    size = np.abs(np.diff(samples[first : round((time + reach) * RATE)]))
    return (first + 1 + np.argmax(size > size.max() / 4)) / RATE
