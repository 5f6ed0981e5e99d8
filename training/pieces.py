"""Made-up pieces whose every note is known: chorales, keyboards, guitars, solos and bands, each in a room."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft
from players import RATE, Played, SoundFont, play_line, play_sampled, play_tones, wander
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, fftconvolve, sosfilt
from strings import Strings

SECONDS = 8
FRAMES = SECONDS * RATE
_SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 11))
_KEYBOARDS = (0, 0, 0, 0, 1, 2, 4, 5, 6, 11, 12, 46)
_GUITARS = (24, 24, 25, 25, 25, 26, 27, 105)
_BASSES = (32, 32, 33, 34, 35)
_SUSTAINED = {  # General MIDI programs by the middle of the part that they play.
    48: (42, 42, 43, 57, 58, 67, 70, 70, 48),
    58: (41, 42, 57, 60, 65, 66, 66, 70, 71, 48, 53),
    65: (40, 41, 56, 60, 65, 69, 71, 71, 48, 52, 22),
    74: (40, 40, 40, 56, 59, 64, 68, 71, 73, 73, 110, 48, 80),
    84: (40, 73, 73, 72, 74, 75, 68),
}
_KINDS = {"chorale": 0.27, "keyboard": 0.17, "guitar": 0.17, "singer": 0.13, "solo": 0.05, "band": 0.19, "drums": 0.02}
_OFTEN_DRY = {"tones": 0.7, "strings": 0.3}


@dataclass
class Piece:
    mix: np.ndarray
    notes: list[Played]
    responses: list[np.ndarray]
    """For each note, the way from its player to the two channels."""

    def heard(self, number: int) -> np.ndarray:
        """A note's part of the mix."""
        return _placed(self.notes[number].first, self.notes[number].samples, self.responses[number])


def _placed(first: int, samples: np.ndarray, response: np.ndarray) -> np.ndarray:
    heard = np.zeros((FRAMES, 2), np.float32)
    wet = fftconvolve(samples[: FRAMES - first, None].astype(np.float32), response, axes=0)[: FRAMES - first]
    heard[first : first + len(wet)] = wet
    return heard


class Composer:
    def __init__(self, random: np.random.Generator, beat: float) -> None:
        self.random, self.beat = random, beat
        root, scale = random.integers(12), _SCALES[random.integers(2)]
        self.scale = [(root + step) % 12 for step in scale]
        self.first, self.bar = random.uniform(0.05, 0.5), beat * random.choice([1, 2, 2, 4])
        steps = (0, 2, 4, 6) if random.random() < 0.3 else (0, 2, 4)
        self.chords = [[self.scale[(degree + step) % 7] for step in steps] for degree in random.integers(7, size=64)]

    def tones(self, time: float, low: int, high: int, passing: bool = False) -> list[int]:
        chord = self.scale if passing else self.chords[int((time - self.first + 0.01) / self.bar)]
        return [midi for midi in range(low, high) if midi % 12 in chord]

    def rhythm(self, lengths: list[float]) -> Iterator[tuple[float, float]]:
        """Starts and lengths. Short notes come in groups that fill a beat."""
        time = self.first
        while time < SECONDS - 0.8:
            beats = self.random.choice(lengths)
            for _ in range(max(round(1 / beats), 1)):
                if time < SECONDS - 0.5:
                    yield time, min(beats * self.beat, SECONDS - 0.35 - time)
                time += beats * self.beat

    def line(self, middle: int, lengths: list[float], loose: float, rests: float = 0.06) -> list[Played]:
        random, notes, midi = self.random, list[Played](), middle + self.random.integers(-4, 5)
        repeats, detached = random.uniform(0.1, 1.2), random.choice([0, 0, 0.3, 0.8])
        for time, seconds in self.rhythm(lengths):
            keys = np.array(self.tones(time, middle - 9, middle + 10, seconds < self.beat and random.random() < 0.7))
            odds = np.exp(-np.abs(keys - midi) / 3) * np.where(keys == midi, repeats, 1)
            midi = int(random.choice(keys, p=odds / odds.sum()))
            start = max(time + random.normal(0, loose), notes[-1].start + 0.09 if notes else 0.02)
            if notes and notes[-1].end > start - 3 * loose - 1e-3:
                gap = (random.random() < detached) * random.uniform(0, 0.3) * (start - notes[-1].start)
                notes[-1].end = start - gap
            if random.random() > rests or not notes:
                notes.append(Played(start, max(time + seconds, start + 0.09), midi, random.normal(0, 2)))
        return notes

    def accompaniment(self, low: int, high: int, strummed: bool) -> list[Played]:
        """Block chords, a bass and its answer, or arpeggios."""
        random, notes, style = self.random, [], self.random.choice(["block", "answer", "arpeggio"])
        spread = random.choice([0.002, 0.006, 0.02]) if strummed else 0
        legato, shapes = random.choice([0.5, 0.85, 1, 1]), {}
        for time, seconds in self.rhythm([0.5, 0.5, 1, 0.25] if style == "arpeggio" else [0.5, 1, 1, 1.5, 2]):
            bar = int((time - self.first + 0.01) / self.bar)
            if bar not in shapes:
                upper = self.tones(time, low + 9, high)
                upper = random.choice(upper, min(random.integers(2, 6), len(upper)), replace=False)
                shapes[bar] = sorted({int(random.choice(self.tones(time, low, low + 12))), *upper.tolist()})
            keys, db = shapes[bar], random.normal(0, 2.5)
            if style == "arpeggio":
                keys = [keys[random.integers(len(keys))]]
            elif style == "answer":
                keys = (keys[:1], keys[1:], keys[1:], keys, keys[-2:])[random.integers(5)]
            rings = style != "block" and legato == 1
            end = max(self.first + (bar + 1) * self.bar, time + seconds) if rings else time + seconds * legato
            for place, key in enumerate(keys[:: random.choice([1, 1, -1])]):
                start = max(time + place * spread + random.normal(0, 0.006), 0.01)
                notes.append(Played(start, min(max(end, start + 0.1), SECONDS - 0.2), key, db + random.normal(0, 3)))
        return notes

    def free_chords(self) -> list[Played]:
        """Of any keys, so that nothing can be guessed from harmony."""
        random, notes = self.random, []
        legato, spread = random.choice([0.7, 0.85, 1]), random.choice([0.003, 0.003, 0.1])
        for time, seconds in self.rhythm([1, 1, 2]):
            keys = random.choice(np.arange(21, 109), random.integers(1, 5), replace=False).tolist()
            keys += [keys[0] + random.choice([12, 12, 19, 24])] * (random.random() < 0.15 and keys[0] < 84)
            for key in set(keys):
                start = time + abs(random.normal(0, spread))
                notes.append(Played(start, max(time + legato * seconds, start + 0.12), key, random.normal(0, 3)))
        return notes


def _one_at_a_time(notes: list[Played]) -> list[Played]:
    """A key that is struck again stops sounding."""
    kept, last = [], {}
    for note in sorted(notes, key=lambda note: note.start):
        if earlier := last.get(note.midi):
            if note.start - earlier.start < 0.09:
                continue
            earlier.end = min(earlier.end, note.start)
        last[note.midi] = note
        kept.append(note)
    return kept


def _drums(composer: Composer, font: SoundFont) -> np.ndarray:
    random, track = composer.random, np.zeros(FRAMES + 2 * RATE)
    kit, tick = int(random.choice([0, 8, 16, 24, 32, 40])), composer.beat / random.choice([2, 2, 4])
    tick = tick if random.random() < 0.7 else random.uniform(0.12, 0.3)
    odds = {36: 0.3, 38: 0.2, 42: 0.6, int(random.integers(37, 71)): 0.2, int(random.choice([46, 51, 54, 69])): 0.1}
    for key, chance in odds.items():
        hit = font.note(kit, key, 100, 0.6, drum=True)
        speed = random.uniform(0.8, 1.25)
        hit = np.interp(np.arange(0, len(hit), speed), np.arange(len(hit)), hit)
        for time in np.arange(composer.first, SECONDS, tick):
            if random.random() < chance:
                track[int(time * RATE) :][: len(hit)] += hit * random.uniform(0.5, 1)
    return track[:FRAMES] / (track.std() + 1e-9)


def _strings(composer: Composer, font: SoundFont, tuning: float) -> list[Played]:
    """Over the whole keyboard, or on a guitar."""
    random = composer.random
    style = random.choice(["free", "piano", "guitar"], p=[0.5, 0.3, 0.2])
    low = int(random.integers(39, 50) if style == "guitar" else random.integers(21, 48))
    if style == "free":
        notes = composer.free_chords()
    else:
        notes = composer.accompaniment(low, low + int(random.integers(21, 34)), style == "guitar")
        notes += composer.line(int(random.integers(66, 96)), [0.5, 0.5, 1, 2], 0.008) if style == "piano" else []
    notes, player = _one_at_a_time(notes), random.random() if style == "free" else 1
    if player < 0.25:
        play_sampled(notes, font, int(random.choice([0, 0, 1, 3])), False, tuning, random)
    elif player < 0.35:
        play_tones(notes, random)
    else:
        strings = Strings(style == "guitar", tuning, random)
        for note in notes:
            strings.play(note)
    return notes


def _parts(kind: str, font: SoundFont, random: np.random.Generator) -> Iterator[tuple[list[Played], np.ndarray | None]]:
    """The notes of each player, or the samples of one who plays none."""
    composer = Composer(random, random.uniform(0.45, 0.95) if kind == "chorale" else random.uniform(0.36, 0.8))
    tuning = random.normal(0, 0.1)

    def sustained(middle: int, lengths: list[float], loose: float) -> list[Played]:
        notes = composer.line(middle + int(random.integers(-3, 4)), lengths, loose)
        if random.random() < 0.45:
            play_line(notes, random.random() < 0.1, tuning, random)
        else:
            play_sampled(notes, font, int(random.choice(_SUSTAINED[middle])), True, tuning, random)
        return notes

    def struck(notes: list[Played], programs: tuple[int, ...]) -> list[Played]:
        notes = _one_at_a_time(notes)
        play_sampled(notes, font, int(random.choice(programs)), False, tuning, random)
        return notes

    def singer() -> list[Played]:
        notes = composer.line(int(random.integers(48, 72)), [0.33, 0.5, 0.5, 1, 1, 2], 0.03, 0.12)
        play_line(notes, True, tuning, random)
        return notes

    if kind == "chorale":
        loose, slow = random.uniform(0.005, 0.035), random.choice([1, 1, 2])
        for middle in (48, 58, 65, random.choice([74, 74, 84])):
            if middle == 48 or random.random() < 0.93:
                yield sustained(middle, [0.5, slow, slow, slow, 2], loose), None
    elif kind == "keyboard":
        low = int(random.integers(26, 50))
        notes = composer.accompaniment(low, low + int(random.integers(22, 34)), False)
        if random.random() < 0.8:
            melody = composer.line(int(random.integers(66, 92)), [0.25, 0.5, 0.5, 1, 2], 0.008)
            pedal = random.choice([0, 0, 0.8])
            for note in melody:
                note.end, note.db = min(note.end + pedal, SECONDS - 0.2), note.db + 2
            doubled = random.random() < 0.2
            notes += melody + [Played(each.start, each.end, each.midi - 12, each.db - 2) for each in melody if doubled]
        yield struck(notes, _KEYBOARDS), None
    elif kind == "guitar":
        low = int(random.integers(39, 50))
        yield struck(composer.accompaniment(low, low + int(random.integers(21, 32)), True), _GUITARS), None
    elif kind == "strings":
        yield _strings(composer, font, tuning), None
    elif kind == "singer":
        yield singer(), None
    elif kind == "solo":
        yield sustained(random.choice(list(_SUSTAINED)), [0.25, 0.5, 0.5, 1, 2, 4], 0.02), None
    elif kind == "tones":
        notes = composer.line(int(random.integers(48, 90)), [0.5, 1, 2, 4, 16], 0.01, 0.3)
        for note in notes:
            note.end = min(note.end + random.choice([0, 0, 1]), SECONDS - 0.3)
        notes = _one_at_a_time(notes + (composer.accompaniment(45, 75, False) if random.random() < 0.4 else []))
        play_tones(notes, random)
        yield notes, None
    elif kind == "noise":
        for _ in range(3):
            hz, width = 40 * 2 ** random.uniform(0, 7), 2 ** random.uniform(0.3, 3)
            band = butter(2, (hz / width, min(hz * width, 20000)), "bandpass", fs=RATE, output="sos")
            noise = sosfilt(band, random.standard_normal(FRAMES))
            swell = np.exp(wander(random, SECONDS * 300, 10 ** random.uniform(-1.5, 0)))
            yield [], noise / noise.std() * np.repeat(swell, RATE // 300)
    elif kind == "band":
        lead = singer() if random.random() < 0.55 else sustained(random.choice([65, 74]), [0.5, 1, 1, 2], 0.015)
        for note in lead:
            note.samples = note.samples * 1.6
        yield lead, None
        guitar = random.random() < 0.5
        yield struck(composer.accompaniment(42, 72, guitar), _GUITARS if guitar else _KEYBOARDS), None
        if random.random() < 0.7:
            yield struck(composer.line(int(random.integers(35, 43)), [0.5, 1, 1, 2], 0.008), _BASSES), None
    if kind == "drums" or (kind == "band" and random.random() < 0.85):
        yield [], _drums(composer, font) * random.uniform(0.5, 1.8)


def _response(room: np.ndarray, width: float, random: np.random.Generator) -> np.ndarray:
    """A player's level, tone, place and reverberation."""
    angle = np.pi / 4 * (1 + width * random.uniform(-1, 1))
    response = random.standard_normal(room.shape) * room
    response[0] = np.cos(angle), np.sin(angle)
    if not width:
        response[:, 1] = response[:, 0]
    octaves = np.log2(np.maximum(scipy.fft.rfftfreq(512, 1 / RATE), 60) / 500)
    bumps = gaussian_filter1d(random.standard_normal(40), 2) * 7
    db = random.normal(0, 2.5) + random.normal(0, 1.5) * octaves + np.interp(octaves * 4 + 14, np.arange(40), bumps)
    cepstrum = scipy.fft.irfft(db * np.log(10) / 20) * np.r_[1, np.full(255, 2), 1, np.zeros(255)]
    tone = scipy.fft.irfft(np.exp(scipy.fft.rfft(cepstrum)))  # Of minimum phase, so that it delays nothing.
    return fftconvolve(response, tone[:, None], axes=0).astype(np.float32)


def make_piece(seed: int, font: SoundFont, kind: str | None = None, with_hiss: bool = True) -> Piece:
    """Of one of `_KINDS`, unless it is to be "tones" or "strings", which are often quite dry, or "noise"."""
    random = np.random.default_rng(seed)
    kind = kind or random.choice(list(_KINDS), p=list(_KINDS.values()))
    clean = kind in _OFTEN_DRY and random.random() < _OFTEN_DRY[kind]
    reverberation = random.uniform(0.2, 1.6)
    time = np.arange(int(0.7 * reverberation * RATE)) / RATE
    room = 10 ** (-3 * time / reverberation) * (time > random.uniform(0.003, 0.025))
    room = np.tile(room[:, None], 2) / np.linalg.norm(room) * 10 ** (random.uniform(-28, -5) / 20) / 2**0.5
    width = random.choice([0, 0, 0.3, 0.7])
    piece = Piece(np.zeros((FRAMES, 2), np.float32), [], [])
    for notes, samples in _parts(kind, font, random):
        response, dry = _response(room * (not clean), width, random) * 0.03, np.zeros(FRAMES + 2 * RATE)
        notes = [note for note in notes if note.samples.std() > 1e-2]  # The SoundFont is silent on some keys.
        for note in notes:
            dry[note.first :][: len(note.samples)] += note.samples
        piece.mix += _placed(0, dry if samples is None else samples, response)
        piece.notes += notes
        piece.responses += [response] * len(notes)
    if clean or not with_hiss:
        return piece
    hiss = scipy.fft.rfft(random.standard_normal(FRAMES)) / (np.arange(FRAMES // 2 + 1) + 300) ** random.uniform(0, 1)
    hiss = scipy.fft.irfft(hiss)
    piece.mix += (hiss / hiss.std() * piece.mix.std() * 10 ** (random.uniform(-60, -25) / 20))[:, None]
    return piece
