"""Made-up players: the sampled instruments of a General MIDI SoundFont, and additive singers and winds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numba
import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import butter, sosfilt

RATE = 44100
_STEP = 147
"""Samples between the points of a pitch or level curve."""
_POINTS = RATE // _STEP
_VOWELS = np.array(
    [(750, 1200, 2600), (500, 1850, 2550), (300, 2250, 3000), (480, 850, 2600), (330, 750, 2400), (550, 1400, 2500)]
)


@dataclass
class Played:
    """A note as it is written, and then its dry samples, which begin at the sample `first`."""

    start: float
    end: float
    midi: int
    db: float = 0.0
    first: int = 0
    samples: np.ndarray | None = None

    @property
    def heard_from(self) -> float:
        """A slow attack is heard to start when it comes within 9 dB of its level."""
        since = max(int(self.start * RATE) - self.first, 0)
        early = self.samples[since : since + int(min(self.end - self.start, 0.25) * RATE)]
        power = uniform_filter1d(np.r_[early, 0] ** 2, 2 * _STEP)
        return self.start + np.argmax(power > power.max() / 8) / RATE


def wander(random: np.random.Generator, shape: int | tuple[int, int], seconds: float) -> np.ndarray:
    """A random curve of unit spread that changes over about this long."""
    width = seconds * _POINTS
    noise = gaussian_filter1d(random.standard_normal(shape), width, axis=0, mode="wrap", truncate=2.5)
    return noise * np.sqrt(3.5 * width)


def vibrato(random: np.random.Generator, points: int, depth: float) -> np.ndarray:
    time = np.arange(points) / _POINTS
    grown = np.clip((time - random.uniform(-0.2, 0.3)) / 0.25, 0, 1)
    return depth * grown * np.sin(2 * np.pi * (random.uniform(4.5, 7) * time + random.random()))


class SoundFont:
    """One or more of them. Each has 128 programs, and the numbers of the next follow on."""

    def __init__(self, paths: Sequence[str]) -> None:
        import tinysoundfont

        self._synth = tinysoundfont.Synth(samplerate=RATE)
        self._fonts = [self._synth.sfload(path) for path in paths]

    def choose(self, programs: Sequence[int], held: bool, notes: list[Played], random: np.random.Generator) -> int:
        """One of these General MIDI programs in any of the fonts. Those that sound off their keys are passed over."""
        keys = np.percentile([note.midi for note in notes], [50, 90]).astype(int).tolist()
        for _ in range(20):
            program = int(random.choice(programs) + 128 * random.integers(len(self._fonts)))
            if all(self._sounds_its_key(program, key) for key in keys):
                break
        return program

    def _sounds_its_key(self, program: int, key: int) -> bool:
        samples = self.note(program, key, 90, 0.4)[: int(0.4 * RATE)]
        power = np.abs(np.fft.rfft(samples * np.hanning(len(samples)))) ** 2
        harmonic = np.fft.rfftfreq(len(samples), 1 / RATE) / (440 * 2 ** ((key - 69) / 12))
        on = (np.abs(harmonic - np.rint(harmonic)) < 0.2) & (harmonic > 0.5)
        odd = on & (np.rint(harmonic) % 2 == 1)
        return bool(power[on].sum() > 0.75 * power.sum() and power[odd].sum() > 0.03 * power.sum())

    def note(self, program: int, key: int, velocity: int, seconds: float, drum: bool = False) -> np.ndarray:
        self._synth.program_select(0, self._fonts[program // 128], 0, program % 128, drum)
        self._synth.noteon(0, key, velocity)
        held = self._samples(seconds)
        self._synth.noteoff(0, key)
        released = self._samples(0.4)
        self._synth.sounds_off()
        self._samples(0.05)
        return np.r_[held, released * np.linspace(1, 0, len(released))]

    def _samples(self, seconds: float) -> np.ndarray:
        return np.frombuffer(self._synth.generate_simple(max(int(seconds * RATE), 1)), np.float32)[::2].copy()


def play_sampled(
    notes: list[Played],
    font: SoundFont,
    programs: Sequence[int],
    sustained: bool,
    tuning: float,
    random: np.random.Generator,
) -> None:
    """Samples are taken from other keys and played faster or slower, which makes more instruments of each."""
    program = font.choose(programs, sustained, notes, random)
    shift, velocity = int(random.integers(-3, 4)), random.uniform(50, 115)
    depth = sustained * random.choice([0, 0, 0.1, 0.25])
    damping = random.choice([0.015, 0.04, 0.1, 1])
    decay = (not sustained) * random.choice([0, 0, 1, 2.5])
    knock = body_knock(random) * (not sustained) * random.choice([0, 0.4, 1])
    astray = (0.08 if sustained else 0.035) * random.choice([0.1, 0.6, 1, 1.3])
    for note in notes:
        away, seconds = shift + int(random.integers(-1, 2)), note.end - note.start
        force = int(np.clip(velocity + random.normal(0, 10), 30, 127))
        samples = font.note(program, note.midi + away, force, seconds * 2 ** (-away / 12))
        note.end = min(note.end, note.start + max(len(samples) / RATE * 2 ** (away / 12) - 0.2, 0.1))
        points = int((seconds + 0.3) * _POINTS)
        bend = np.full(points, tuning - away + random.normal(0, astray))
        if sustained:
            bend += vibrato(random, points, depth) + 0.04 * wander(random, points, 0.1)
            bend += random.normal(-0.1, 0.2) * np.exp(-np.arange(points) / (0.05 * _POINTS))
        place = np.cumsum(np.repeat(2 ** (bend / 12), _STEP))
        samples = np.interp(place, np.arange(len(samples)), samples, right=0)
        time = np.arange(points) / _POINTS
        level = np.exp(-np.maximum(time - seconds, 0) / damping - decay * time) * np.minimum((time[-1] - time) * 20, 1)
        if sustained:
            level *= 10 ** (2 * wander(random, points, 0.15) / 20)
            level *= (1 - np.exp(-time / random.choice([0.003, 0.02, 0.05]))) ** 2
        samples *= np.interp(np.arange(len(samples)) / _STEP, np.arange(points), level)
        loudness = samples[: int(min(seconds, 0.33) * RATE)].std() + 1e-7
        samples[: len(knock)] += knock[: len(samples)] * loudness * random.uniform(0.3, 1.5)
        note.first, note.samples = int(note.start * RATE), samples * 10 ** (note.db / 20) / loudness


def body_knock(random: np.random.Generator) -> np.ndarray:
    """The body of an instrument, which rings at its own pitches whatever is played."""
    time = np.arange(RATE // 2)[:, None] / RATE
    hz = random.uniform(80, 125) * np.r_[1, random.uniform(1.7, 2.3), random.uniform(2.3, 5, 2)]
    rings = np.sin(2 * np.pi * hz * time) * np.exp(-time / (random.uniform(0.03, 0.15, 4) * (1, 0.8, 0.5, 0.5)))
    return rings @ (random.random(4) * (1.5, 1, 0.5, 0.5))


@numba.njit(fastmath=True)
def _additive(hz: np.ndarray, levels: np.ndarray, phases: np.ndarray) -> np.ndarray:
    samples, angle = np.zeros((len(hz) - 1) * _STEP), 0.0
    turns = np.exp(1j * phases)
    for at in range(len(samples)):
        point, part = at // _STEP, at % _STEP / _STEP
        angle += 2 * np.pi * (hz[point] + part * (hz[point + 1] - hz[point])) / RATE
        step, total = np.exp(1j * angle), 0j
        for harmonic in range(levels.shape[1] - 1, -1, -1):
            level = levels[point, harmonic] + part * (levels[point + 1, harmonic] - levels[point, harmonic])
            total = (total + level * turns[harmonic]) * step
        samples[at] = total.real
    return samples


def play_line(notes: list[Played], sung: bool, tuning: float, random: np.random.Generator) -> None:
    """One unbroken line that glides from note to note, cut into its notes. A singer's has vowels and consonants."""
    points = int((notes[-1].end + 0.3) * _POINTS)
    time = np.arange(points) / _POINTS
    pitch, bends = np.full(points, float(notes[0].midi)), np.zeros(points)
    level, hum, hiss = np.zeros(points), np.zeros(points), np.zeros(points)
    formants = np.tile(_VOWELS[0], (points, 1)).astype(float)
    depth, loose = random.choice([0, 0.1, 0.3, 0.6] if sung else [0, 0, 0.1, 0.25]), random.uniform(0.4, 1.2)
    cuts, closing = [], []
    for before, note in zip([None, *notes], notes, strict=False):
        first, stop = int(note.start * _POINTS), int(note.end * _POINTS)
        since = time[first:stop] - time[first]
        joined = before is not None and note.start - before.end < 0.03
        pitch[first if joined else max(first - 8, 0) :] = note.midi + np.clip(
            tuning + random.normal(0, 0.22 * loose if sung else 0.08), tuning - 0.45, tuning + 0.45
        )
        bends[first:stop] = vibrato(random, stop - first, depth)
        scoop = random.normal(-0.6, 0.9) * loose if sung else random.normal(-0.05, 0.2)
        bends[first:stop] += scoop * np.exp(-since / min(random.uniform(0.02, 0.07), since[-1] / 4 + 1e-3))
        fall = sung * random.normal(-0.4, 0.7) * loose
        bends[first:stop] += fall * np.exp((since - since[-1]) / 0.025)
        rise = 1 - (0.6 * random.random() if joined else 1) * np.exp(-since / random.uniform(0.008, 0.06))
        rise **= 1 if sung else random.choice([1, 2, 3])
        swell = random.normal(-2, 4) * since / max(since[-1], 0.5)
        level[first:stop] = rise * 10 ** ((note.db + swell) / 20)
        if sung and random.random() < 0.5:  # The syllable ends on another vowel, or on a hum.
            turn = int(first + random.uniform(0.4, 0.85) * (stop - first))
            closing.append((slice(turn, stop), _VOWELS[random.integers(len(_VOWELS))], random.choice([0, 0.4, 1])))
        if joined:
            level[int(before.end * _POINTS) : first] = level[int(before.end * _POINTS) - 1]
        cuts.append(first)
        if joined and before.midi != note.midi and random.random() < (0.25 if sung else 0.5):
            continue
        formants[first:] = _VOWELS[random.integers(len(_VOWELS))] * random.uniform(0.9, 1.1, 3)
        room = (note.start - before.start) * 0.4 if before else 0.1
        lead = int(min(random.uniform(0.03, 0.12) if sung else random.uniform(0.015, 0.06), room) * _POINTS)
        if sung and random.random() < 0.5:  # A voiced consonant, which may be sung on either note.
            early = int(lead * random.uniform(0.3, 1)) * joined
            consonant = slice(max(first - early, 0), first - early + lead)
            hum[consonant] = random.uniform(0.4, 1)
            level[consonant] *= random.uniform(0.25, 0.8)
        else:
            consonant = slice(max(first - lead, 0), first)
            level[consonant] *= 0 if sung else random.uniform(0.05, 0.5)
            hiss[consonant] = sung * 10 ** (note.db / 20 + random.uniform(-1.8, -0.6))
            cuts[-1] = consonant.start if sung else first
    for span, vowel, hummed in closing:
        formants[span], hum[span] = vowel, hummed
        level[span] *= 1 - 0.5 * hummed
    glide = random.uniform(0.012, 0.035) if sung else random.uniform(0.003, 0.012)
    pitch = gaussian_filter1d(pitch, glide * _POINTS) + gaussian_filter1d(bends, 2)
    pitch += (0.17 * loose if sung else 0.04) * wander(random, points, 0.06) + 0.03 * wander(random, points, 0.005)
    hz = 440 * 2 ** ((pitch - 69) / 12)
    harmonic = np.arange(1, min(int(12000 / hz.min()), 70) + 1)
    partials = hz[:, None] * harmonic
    if sung:
        formants = gaussian_filter1d(formants, 6, axis=0) * random.uniform(0.9, 1.25)
        levels = _sung_levels(partials, formants, random)
        levels /= 1 + gaussian_filter1d(hum, 3)[:, None] * (partials / 500) ** 2
    else:
        levels = _blown_levels(partials, random)
    levels *= (partials < 16000) * 10 ** (random.uniform(0.5, 2) * wander(random, partials.shape, 0.04) / 20)
    level = gaussian_filter1d(level, random.uniform(1.5, 5)) * 10 ** (wander(random, points, 0.08) / 20)
    levels *= np.minimum(level[:, None] + 0.05, 1) ** (random.uniform(0, 0.5) * np.log(harmonic))  # Soft is dull.
    levels *= (level / np.linalg.norm(levels, axis=1))[:, None] * 2**0.5
    samples = _additive(hz, levels, random.uniform(0, 6.3, len(harmonic)))
    for curve, band in (
        (level * 10 ** random.uniform(-2.4, -1.1), (500, 6000)),
        (hiss, (random.uniform(1500, 5000), 11000)),
    ):
        noise = sosfilt(butter(1, band, "bandpass", fs=RATE, output="sos"), random.standard_normal(len(samples)))
        samples += 2 * noise * np.repeat(gaussian_filter1d(curve, 2), _STEP)[: len(samples)]
    _cut(notes, samples, [cut * _STEP for cut in cuts])


def _sung_levels(partials: np.ndarray, formants: np.ndarray, random: np.random.Generator) -> np.ndarray:
    levels = (partials / partials[:, :1]) ** -random.uniform(0.8, 2)
    for centre, width in zip([*formants.T[:, :, None], 3600, 4600], (130, 150, 200, 300, 400), strict=True):
        levels = levels / np.hypot(1 - (partials / centre) ** 2, partials * width / centre**2)
    return levels * (1 + (partials / 3500) ** 8)


def _blown_levels(partials: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A slope, a body with resonances, and sometimes the weak even harmonics of a clarinet."""
    harmonic = np.arange(1, partials.shape[1] + 1)
    body = gaussian_filter1d(random.standard_normal(200), width := random.uniform(1, 6)) * np.sqrt(3.5 * width)
    db = random.uniform(2, 9) * np.interp(np.log2(partials / 30) * 20, np.arange(200), body)
    levels = 10 ** (db / 20) * harmonic ** -random.uniform(-0.2, 1.3)
    levels /= np.hypot(1, (partials / (500 * 2 ** random.uniform(0, 3))) ** 2)
    levels /= 1 + (random.uniform(30, 450) / partials) ** random.uniform(1.5, 3)
    return levels * np.where((random.random() < 0.2) & (harmonic % 2 == 0) & (harmonic < 6), 0.1, 1)


def _cut(notes: list[Played], samples: np.ndarray, cuts: list[int], fade: int = 441) -> None:
    cuts = [0, *cuts[1:], len(samples) + fade]
    for note, first, stop in zip(notes, cuts, cuts[1:], strict=False):
        at = np.arange(max(first - fade, 0), min(stop + fade, len(samples)))
        weight = np.clip((at - first) / (2 * fade) + 0.5, 0, 1) - np.clip((at - stop) / (2 * fade) + 0.5, 0, 1)
        note.first, note.samples = int(at[0]), samples[at] * weight


def play_tones(notes: list[Played], random: np.random.Generator) -> None:
    """The plain tones of a synthesiser, down to a sine."""
    harmonic = np.arange(1, random.choice([1, 1, 3, 6, 10, 30]) + 1)
    shape = harmonic ** -random.uniform(0.7, 3) * np.where((random.random() < 0.2) & (harmonic % 2 == 0), 0, 1)
    decay = random.choice([0, 1, 3, 7]) * harmonic ** random.choice([0, 0.5, 1])
    depth, rate = random.choice([0, 0, 0, 0.3, 0.6]), random.uniform(4.5, 6.5)
    rise, fall = random.choice([0.003, 0.003, 0.02]), random.choice([0.01, 0.05, 0.2])
    for note in notes:
        time = np.arange(int((note.end - note.start + fall) * _POINTS) + 2)[:, None] / _POINTS
        pitch = note.midi + random.normal(0, 0.05) + depth * np.sin(2 * np.pi * rate * time)
        hz = 440 * 2 ** ((pitch - 69) / 12)
        levels = shape * np.exp(-decay * time) * np.minimum(time / rise, 1) * np.minimum((time[-1] - time) / fall, 1)
        samples = _additive(hz[:, 0], levels * (hz * harmonic < 16000), random.uniform(0, 6.3, len(harmonic)))
        note.first, note.samples = int(note.start * RATE), samples * 10 ** (note.db / 20)
