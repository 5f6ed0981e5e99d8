"""Finding clicks and dropouts.

A click is a few samples that linear prediction cannot explain, but that leave nothing to explain once they are
replaced. A drum or a pluck is as sudden, but goes on ringing, and the pulses of a voice are one of many.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from scatter_app.repairs.prediction import error_of, extrapolate, fit_model, model_correlation
from scatter_app.repairs.stretches import blocks_of, joined, runs_of
from scatter_app.runtime.jit import inline, kernel

LONGEST_CLICK_SECONDS = 0.003
LONGEST_DROPOUT_SECONDS = 0.03
_ORDER = 32
_FRAME_SECONDS = 0.046
_SUSPECT = 4.5
"""An error of this many times the usual one is looked into."""
_COST_OF_A_SAMPLE = 6.0
"""A click is made a sample longer if that takes this many times the usual power from the error."""
_STRENGTH_DB = (21.0, 3.0)
"""How far a click stands above the error around it, at a sensitivity of 0 and of 1."""
_PULSE_SECONDS = 0.0015
_PULSE_QUANTILE = 0.88
_SHORT_CLICK = 8
"""A click's strength is spread over this many samples more than it has, as a short one comes about more easily."""
_CALM, _RINGING = 3.0, 30.0
"""What error is left beside a click, beyond the first times that around it, weighs the second times against it."""
_ATTACK = 4.0
"""After an attack, the error has this many times the power that it had."""
_TOWERING = 30.0
"""What has this many times the power of the sound after it is no attack of that sound."""
_PADDING = (-1, 2)
"""A click's faint first and last samples are often missed, and would bend the fill."""
_LEAST_DROPOUT = 8


def find_clicks(signal: np.ndarray, rate: int, start: int, end: int, sensitivity: float) -> np.ndarray:
    """The stretches of the clicks that begin from `start` to `end` of one channel."""
    least = 10 ** (np.interp(sensitivity, (0, 1), _STRENGTH_DB) / 10)
    frame, found = max(round(_FRAME_SECONDS * rate), 16 * _ORDER), [np.zeros((0, 2), np.int64)]
    for first, last in blocks_of(start, end, frame):
        low = max(first - frame // 2, 0)
        clicks = _clicks_in(signal[low : last + frame // 2].astype(np.float64), rate, least) + low
        found.append(clicks[(clicks[:, 0] >= first - _ORDER) & (clicks[:, 0] < last)])
    return joined(np.concatenate(found) + np.array(_PADDING), 0)


def _clicks_in(frame: np.ndarray, rate: int, least: float) -> np.ndarray:
    longest, pulse = max(round(LONGEST_CLICK_SECONDS * rate), 8), max(round(_PULSE_SECONDS * rate), 8)
    none, holes = np.zeros((0, 2), np.int64), None
    if len(frame) < 8 * _ORDER or not frame.any():
        return none
    for _ in range(3):  # The clicks spoil the model that is to find them, so it is fitted again without them.
        model = fit_model(frame, _ORDER, holes)
        error = error_of(model, frame)[: len(frame)]
        error[:_ORDER] = 0
        usual = max(float(np.median(np.abs(error))) / 0.6745, 1e-6 * float(np.abs(frame).max()))
        suspects = np.abs(error) > _SUSPECT * usual
        if not suspects.any():
            return none
        holes = runs_of(ndimage.maximum_filter1d(suspects, _ORDER))
    error /= usual
    pulses = float(np.quantile(ndimage.uniform_filter1d(error**2, pulse), _PULSE_QUANTILE))
    correlation = model_correlation(model, longest)
    correlation[0] *= 1 + 1e-10
    lags = np.arange(longest)
    factor = np.linalg.cholesky(correlation[np.abs(lags[:, None] - lags)])
    clicks = np.zeros((len(frame), 2), np.int64)
    count = _scan(error, model, factor, max(pulses, 1.0), least, clicks)
    return clicks[:count][[not _is_attack(frame, start, end, longest) for start, end in clicks[:count]]]


def _is_attack(frame: np.ndarray, start: int, end: int, reach: int) -> bool:
    """Whether something new goes on sounding after it: something that a model of what came before does not expect."""
    before, after = frame[max(start - 6 * reach, 0) : start], frame[end : end + 2 * reach]
    if np.mean(np.diff(frame[start - 1 : end + 1]) ** 2) > _TOWERING * np.mean(np.diff(after) ** 2):
        return False
    model = fit_model(before, _ORDER // 2)
    old, new = (np.median(np.convolve(side, model, "valid") ** 2) for side in (before, after))
    return bool(new > _ATTACK * old)


@kernel
def _scan(
    error: np.ndarray, model: np.ndarray, factor: np.ndarray, pulses: float, least: float, clicks: np.ndarray
) -> int:
    """Write the clicks, and count them. Each is taken out of `error`, which is in units of the usual error.

    Replacing n samples takes |z[:n]|² from the squared error, where `factor` z is the error's slope along them. So one
    substitution prices every length.
    """
    order, longest = len(model) - 1, len(factor)
    early = 6
    slope, steps, best = np.zeros(longest + early), np.zeros(longest), np.zeros(longest)
    trial = np.zeros(longest + order + early)
    count, place, free = 0, order + early, 0
    while place < len(error) - len(trial):
        if error[place] ** 2 < _SUSPECT**2 * pulses:
            place += 1
            continue
        for index in range(len(slope)):
            slope[index] = _dot(model, error[place - early + index :], order + 1)
        best_worth, start, length = 0.0, place, 1
        for lead in range(min(early, place - free) + 1):
            worth, reached = 0.0, 0
            for index in range(longest):
                steps[index] = (slope[early - lead + index] - _dot(factor[index], steps, index)) / factor[index, index]
                worth += steps[index] ** 2 - _COST_OF_A_SAMPLE * pulses
                if worth > best_worth and index >= lead:
                    best_worth, reached = worth, index + 1
            if reached:
                start, length = place - lead, reached
                for index in range(length):
                    best[index] = steps[index]
        removed = _dot(best, best, length) if best_worth > 0 else 0.0
        for index in range(len(trial)):
            trial[index] = error[start + index]
        for index in range(length - 1, -1, -1):
            for later in range(index + 1, length):
                best[index] -= factor[later, index] * best[later]
            best[index] /= factor[index, index]
            for tap in range(order + 1):
                trial[index + tap] -= best[index] * model[tap]
        before, after = error[start - order :], trial[length:]
        ringing = max(_dot(before, before, order), _dot(after, after, order)) / order - _CALM * pulses
        if removed > least * (length + _SHORT_CLICK) * max(pulses, _RINGING * ringing):
            for index in range(len(trial)):
                error[start + index] = trial[index]
            clicks[count, 0], clicks[count, 1] = start, start + length
            count, free = count + 1, start + length
        place = max(start + length, place + 1)
    return count


@inline
def _dot(first: np.ndarray, second: np.ndarray, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += first[index] * second[index]
    return total


def find_dropouts(signal: np.ndarray, rate: int, start: int, end: int) -> np.ndarray:
    """The short stretches of one channel, beginning from `start` to `end`, in which a sound gives way to silence.

    It must have been due to go on at both ends, which tells them from the rests of a synthesiser.
    """
    longest, context = round(LONGEST_DROPOUT_SECONDS * rate), 16 * _ORDER
    low = max(start - 1, 0)
    runs = runs_of(signal[low : end + longest + 1] == 0) + low
    lengths = runs[:, 1] - runs[:, 0]
    wanted = (
        (lengths >= _LEAST_DROPOUT) & (lengths <= longest) & (runs[:, 0] >= max(start, context)) & (runs[:, 0] < end)
    )
    found = []
    for first, last in runs[wanted & (runs[:, 1] <= len(signal) - context)]:
        sides = signal[first - context : first], signal[last : last + context][::-1]
        if all(_is_cut_off(side) for side in sides):
            found.append((first, last))
    return np.array(found, np.int64).reshape(-1, 2)


def _is_cut_off(past: np.ndarray) -> bool:
    """A sound that is so quiet that it often rounds to zero is not."""
    if np.count_nonzero(past == 0) > len(past) // 50:
        return False
    expected = extrapolate(fit_model(past, _ORDER), past, _ORDER)
    return bool(max(np.mean(expected**2), np.mean(past[-_LEAST_DROPOUT:] ** 2)) > 0.01 * np.mean(past**2))
