"""The samples between the render process and the device, and the compiled callback that plays them.

The callback never takes Python's lock, so nothing that the window does can hold it up. Sound is rendered well ahead
into a slot, which is one of four circular buffers. A change does not wait behind that: it is rendered into another
slot, and the callback fades across.

Each side writes samples and then a number that says they are there, and the other reads them in the opposite order.
An ARM processor may swap either pair, so a fence stands between them.
"""

import math
import platform
from functools import cache
from typing import Any, Self

import numpy as np

from scatter_app.live.device.mapped import Mapped, mapping
from scatter_app.runtime.jit import callback, kernel, late

(carray,) = late("numba", "carray")
(fence,) = late("scatter_app.live.device.fence", "fence")
_IN_ORDER = platform.machine().lower() in ("x86_64", "amd64")
LIMITER_DELAY = 64
"""How far the limiter looks ahead, in frames. The sound is delayed by as much."""
_SLOT_COUNT = 4
"""One that plays, one that fades out, one that waits and one being written."""
_EDGE = 64
"""The frames over which a slot that runs dry fades out, and in again."""
_MARGIN = 256
"""The frames that the callback may take while a slot is being written over."""
_HOLD_SECONDS, _RELEASE_SECONDS = 0.012, 0.3
_UNDERFLOW = 4
"""PortAudio's flag for a gap in the output."""

# One block of memory, which is all that the callback is given: whole numbers, then float64s, then samples.
_MOST_OUTPUTS = 256
_RATE, _CHANNELS, _OUTPUTS, _SIZE, _FADE, _POSITION, _SENT, _DROPOUTS = range(8)
_WANTED, _CURRENT, _LEAVING, _FADED, _RISEN, _HOLD = range(8, 14)
_STARTS, _ENDS, _SEAMLESS, _ROUTES = (16 + n * _SLOT_COUNT for n in range(4))
_LIKENESS, _GAIN, _GAINS = range(3)
_PEAKS = _GAINS + LIMITER_DELAY
_WHOLES, _REALS = _ROUTES + _MOST_OUTPUTS, _PEAKS + _MOST_OUTPUTS
_HEAD = 2 * (_WHOLES + _REALS)
_HEARD_SLOTS = 8
"""What was sent to the device is kept for as long as this many slots: at least five seconds."""


class Ring:
    """Channel n goes to output `routes[n]` of `outputs`. Frames are counted from the start of the stream."""

    def __init__(self, rate: int, routes: tuple[int, ...], outputs: int) -> None:
        size = 2 ** math.ceil(math.log2(rate + 8192))
        self.file = Mapped(np.zeros(_HEAD + _rows(size) * len(routes), np.float32), ["/dev/shm", None])
        """For the process that writes the slots. The player's own only reads."""
        memory = np.frombuffer(mapping(self.file.path), np.float32)
        memory[:] = 0  # So that the callback is not the first to touch a page.
        memory[: 2 * _POSITION].view(np.int64)[:] = rate, len(routes), outputs, size, fade_frames(rate)
        self._lay_out(memory)
        self._wholes[[_WANTED, _CURRENT, _LEAVING, _RISEN]] = -1, -1, -1, _EDGE
        self._wholes[_ROUTES : _ROUTES + self.channels] = routes
        self._reals[_GAIN:_PEAKS] = 1

    @classmethod
    def over(cls, memory: np.ndarray) -> Self:
        """The ring that another process made in `memory`."""
        ring = object.__new__(cls)
        ring._lay_out(memory)
        return ring

    def _lay_out(self, memory: np.ndarray) -> None:
        _ordered()  # So that it is compiled before it is needed.
        self.memory, self._wholes = memory, memory[: 2 * _WHOLES].view(np.int64)
        self.rate, self.channels, _, self._size, self.fade = map(int, self._wholes[:_POSITION])
        self._reals = memory[2 * _WHOLES : _HEAD].view(np.float64)
        self._samples = memory[_HEAD:].reshape(-1, self.channels)
        self._ends = [0] * _SLOT_COUNT
        """Of what has been appended. The callback's own ends include stopgaps."""
        self._tails: list[np.ndarray | None] = [None] * _SLOT_COUNT
        """What a slot held where it now fades into a stopgap."""

    @property
    def position(self) -> int:
        """The next frame to be played. It waits while there is none."""
        return self._loaded(_POSITION)

    @property
    def in_hand(self) -> int:
        """The frames that can be played before there is a gap, stopgaps included."""
        return self._filled(int(self._wholes[_WANTED])) - self.position

    @property
    def sent(self) -> int:
        """How many frames the device has taken, gaps included."""
        return self._loaded(_SENT)

    @property
    def dropouts(self) -> int:
        return int(self._wholes[_DROPOUTS])

    def begin(self, start: int, seamless: bool) -> int:
        """A free slot, to be filled from `start` on. If `seamless`, and in time, it is played without a fade."""
        # In the order in which a slot passes through them, so that none is missed while the callback moves it on.
        busy = [self._loaded(role) for role in (_WANTED, _CURRENT, _LEAVING)]
        slot = next(slot for slot in range(_SLOT_COUNT) if slot not in busy)
        self._wholes[[_STARTS + slot, _ENDS + slot, _SEAMLESS + slot]] = start, start, seamless
        self._ends[slot], self._tails[slot] = start, None
        return slot

    def append(self, slot: int, block: np.ndarray) -> None:
        start, tail = self._ends[slot], self._tails[slot]
        end = self._ends[slot] = start + len(block)
        if tail is not None:  # Take the place of the stopgap, with a fade if it is being heard already.
            start = start - len(tail)
            block = np.concatenate([tail, block])
            self._tails[slot] = None
            late = self.position + _MARGIN - start
            if late > 0 and start + late + self.fade <= self._filled(slot):
                if late + 2 * self.fade > len(block):  # All of it comes too late.
                    self._tails[slot] = block[-self.fade :]
                    return
                start, block = start + late, block[late:]
                block = _faded(self._read(slot, start, start + self.fade), block)
            self._bridge(slot, slot, start, block)
        else:
            self._write(slot, start, block)
            self._publish(_ENDS + slot, end)

    def switch(self, slot: int) -> None:
        """Until more is appended, a short slot goes on with the one that it replaces: old settings, but no gap."""
        old = int(self._wholes[_WANTED])
        length = self._ends[slot] - self._wholes[_STARTS + slot]
        if old >= 0 and length >= 2 * self.fade:
            start = self._ends[slot] - self.fade
            self._bridge(slot, old, start, self._read(slot, start, start + self.fade))
        self._publish(_WANTED, slot)

    def _bridge(self, slot: int, stopgap: int, start: int, block: np.ndarray) -> None:
        """Write `block`, fading at its end into whatever `stopgap` holds beyond it."""
        end, further = start + len(block), self._filled(stopgap)
        if further > end and len(block) >= self.fade:
            self._tails[slot] = block[-self.fade :].copy()
            beyond = _faded(block[-self.fade :], self._read(stopgap, end - self.fade, further))
            block = np.concatenate([block[: -self.fade], beyond])
        self._write(slot, start, block)
        self._publish(_ENDS + slot, start + len(block))

    def _publish(self, index: int, value: int) -> None:
        _ordered()
        self._wholes[index] = value

    def _loaded(self, index: int) -> int:
        value = int(self._wholes[index])
        _ordered()
        return value

    def _filled(self, slot: int) -> int:
        return int(self._wholes[_ENDS + slot])

    def _read(self, slot: int, start: int, end: int) -> np.ndarray:
        room = self._samples[slot * self._size : (slot + 1) * self._size]
        at = start % self._size
        return np.concatenate([room[at : at + end - start], room[: max(at + end - start - self._size, 0)]])

    def _write(self, slot: int, start: int, block: np.ndarray) -> None:
        room = self._samples[slot * self._size : (slot + 1) * self._size]
        at = start % self._size
        fits = min(len(block), self._size - at)
        room[at : at + fits] = block[:fits]
        room[: len(block) - fits] = block[fits:]

    def ahead(self, start: int, count: int) -> np.ndarray:
        """What will be played unless the ring is switched."""
        slot = int(self._wholes[_WANTED])
        block = np.zeros((count, self.channels), np.float32)
        end = min(start + count, self._filled(slot)) if slot >= 0 else start
        if end > start:
            block[: end - start] = self._read(slot, start, end)
        return block

    def heard(self, start: int, end: int) -> np.ndarray | None:
        """Frames as they were `sent`, or None if they are no longer kept."""
        size = _HEARD_SLOTS * self._size
        block = self._samples[_SLOT_COUNT * self._size + np.arange(start, end) % size]
        _ordered()
        return block if self.sent - start <= size - self._size else None

    def take_peaks(self) -> np.ndarray:
        """Of each channel before the limiter, since the last call."""
        peaks = self._reals[_PEAKS : _PEAKS + self.channels].copy()
        self._reals[_PEAKS : _PEAKS + self.channels] = 0
        return peaks


def _ordered() -> None:
    """Where it is not needed it is left out, as the call lets go of Python's lock."""
    if not _IN_ORDER:
        _fence()


@kernel
def _fence() -> None:
    fence()


def _faded(leaving: np.ndarray, coming: np.ndarray) -> np.ndarray:
    """`coming`, whose start rises out of `leaving`."""
    rise = np.linspace(0, 1, len(leaving), dtype=np.float32)[:, None]
    return np.concatenate([leaving + (coming[: len(leaving)] - leaving) * rise, coming[len(leaving) :]])


def fade_frames(rate: int) -> int:
    return max(round(rate * 320 / 44100), 16)


@cache
def callback_address() -> int:
    """Of a PortAudio stream callback whose user data is a ring's `memory`. The first call may have to compile it."""
    from numba import types

    signature = types.intc(types.voidptr, types.voidptr, types.ulong, types.voidptr, types.ulong, types.voidptr)
    compiled: Any = _callback
    return int(types.CompileResultWAP(compiled.get_compile_result(signature)).__wrapper_address__())


def _rows(size: int) -> int:
    return (_SLOT_COUNT + _HEARD_SLOTS) * size + LIMITER_DELAY + 1


@callback
def _callback(unused: Any, output: Any, count: int, clock: Any, flags: int, memory: Any) -> int:
    wholes, frames = carray(memory, _WHOLES, np.int64), int(np.int64(count))
    reals = carray(memory, _WHOLES + _REALS, np.float64)[_WHOLES:]
    channels, size = wholes[_CHANNELS], wholes[_SIZE]
    heard = _SLOT_COUNT * size
    delayed = heard + _HEARD_SLOTS * size
    rows = delayed + LIMITER_DELAY + 1
    samples = carray(memory, _HEAD + rows * channels, np.float32)[_HEAD:]
    out = carray(output, (frames, int(wholes[_OUTPUTS])), np.float32)
    gap = flags & _UNDERFLOW != 0 and wholes[_CURRENT] >= 0
    for frame in range(frames):
        sent, mixed = wholes[_SENT], (rows - 1) * channels
        gap |= _mix(wholes, reals, samples, mixed)
        gain = _limit(wholes, reals, samples, mixed)
        late = (delayed + sent % LIMITER_DELAY) * channels
        for each in range(out.shape[1]):
            out[frame, each] = 0
        for channel in range(channels):
            value = min(max(samples[late + channel] * gain, -1.0), 1.0)
            samples[late + channel] = samples[mixed + channel]
            samples[(heard + sent % (_HEARD_SLOTS * size)) * channels + channel] = value
            out[frame, wholes[_ROUTES + channel]] = value
        fence()
        wholes[_SENT] = sent + 1
    wholes[_DROPOUTS] += gap
    return 0


@kernel
def _mix(wholes: np.ndarray, reals: np.ndarray, samples: np.ndarray, mixed: int) -> bool:
    """Put the next frame at `samples[mixed]`, and say whether a gap starts here."""
    channels = wholes[_CHANNELS]
    size = wholes[_SIZE]
    wanted = wholes[_WANTED]
    fence()
    current = wholes[_CURRENT]
    position = wholes[_POSITION]
    dry = current < 0 or position >= wholes[_ENDS + current]
    if wanted != current and (dry or (wholes[_LEAVING] < 0 and position >= wholes[_STARTS + wanted])):
        position = max(position, wholes[_STARTS + wanted])
        if wholes[_SEAMLESS + wanted] and position == wholes[_STARTS + wanted]:
            wholes[_LEAVING] = -1
        else:  # The very first fade is from the last slot, which is still empty.
            wholes[_LEAVING], wholes[_FADED] = current % _SLOT_COUNT, 0
            reals[_LIKENESS] = _likeness(wholes, samples, wholes[_LEAVING], wanted, position)
        fence()
        wholes[_CURRENT] = current = wanted
    if current < 0 or position >= wholes[_ENDS + current]:
        for channel in range(channels):
            samples[mixed + channel] = 0
        began = current >= 0 and wholes[_RISEN] > 0
        wholes[_RISEN] = 0 if current >= 0 else _EDGE
        return began
    wholes[_RISEN] = min(wholes[_RISEN] + 1, _EDGE)
    new = min(wholes[_RISEN], wholes[_ENDS + current] - position) / _EDGE
    old = 0.0
    leaving = wholes[_LEAVING]
    if leaving >= 0:
        rise = math.sin(math.pi / 2 * (wholes[_FADED] + 0.5) / wholes[_FADE]) ** 2
        level = 1 / math.sqrt(1 - 2 * rise * (1 - rise) * (1 - reals[_LIKENESS]))
        new = new * rise * level
        old = min(max(wholes[_ENDS + leaving] - position, 0) / _EDGE, 1) * (1 - rise) * level
        wholes[_FADED] += 1
    fence()
    for channel in range(channels):
        value = new * samples[(current * size + position % size) * channels + channel]
        if old > 0:
            value += old * samples[(leaving * size + position % size) * channels + channel]
        samples[mixed + channel] = value
    fence()
    if wholes[_FADED] == wholes[_FADE]:
        wholes[_LEAVING] = -1
    wholes[_POSITION] = position + 1
    return False


@kernel
def _likeness(wholes: np.ndarray, samples: np.ndarray, one: int, other: int, position: int) -> float:
    """The correlation of two slots, from 0 to 1, by which a fade between them keeps its level."""
    channels = wholes[_CHANNELS]
    size = wholes[_SIZE]
    product = 0.0
    first = 0.0
    second = 0.0
    for frame in range(position, min(position + wholes[_FADE], wholes[_ENDS + one], wholes[_ENDS + other])):
        for channel in range(channels):
            a = np.float64(samples[(one * size + frame % size) * channels + channel])
            b = np.float64(samples[(other * size + frame % size) * channels + channel])
            product = product + a * b
            first = first + a * a
            second = second + b * b
    comparable = min(first, second) > 0.01 * max(first, second)
    return max(product / math.sqrt(first * second), 0.0) if comparable else 1.0


@kernel
def _limit(wholes: np.ndarray, reals: np.ndarray, samples: np.ndarray, mixed: int) -> float:
    """The gain for the frame `LIMITER_DELAY` before this one. It is exactly 1 while all stays within full scale."""
    peak = 1.0
    for channel in range(wholes[_CHANNELS]):
        size = abs(np.float64(samples[mixed + channel]))
        peak = max(peak, size)
        reals[_PEAKS + channel] = max(reals[_PEAKS + channel], size)
    gain_index = _GAINS + wholes[_SENT] % LIMITER_DELAY
    if peak == 1 and reals[_GAIN] == 1 and reals[gain_index] == 1:
        return 1.0
    smooth = 0.0
    for each in range(LIMITER_DELAY):
        smooth += reals[_GAINS + each]
    if peak > 1 and peak * reals[_GAIN] > 0.99:
        reals[_GAIN] = min(reals[_GAIN], 1 / peak)
        wholes[_HOLD] = LIMITER_DELAY + int(_HOLD_SECONDS * wholes[_RATE])
    elif wholes[_HOLD] > 0:
        wholes[_HOLD] -= 1
    else:
        reals[_GAIN] = min(reals[_GAIN] * (1 + 1 / (_RELEASE_SECONDS * wholes[_RATE])), 1.0)
    reals[gain_index] = reals[_GAIN]
    return smooth / LIMITER_DELAY
