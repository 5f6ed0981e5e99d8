"""Made-up pieces whose every note is known: chorales, keyboards, guitars, solos and bands, each in a room."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft
from composer import SECONDS, Composer, one_at_a_time
from players import RATE, Played, SoundFont, play_line, play_sampled, play_tones, wander
from quirks import add_quirks
from recordings import Recordings
from rooms import Room
from scipy.signal import butter, fftconvolve, sosfilt
from strings import Strings

FRAMES = SECONDS * RATE
_KEYBOARDS = (0, 0, 0, 0, 1, 2, 4, 5, 6, 11, 12, 46)
_GUITARS = (24, 24, 25, 25, 25, 26, 27, 105)
_BASSES = (32, 32, 32, 33, 33, 34, 35, 36, 38, 39)
_SUSTAINED = {  # General MIDI programs by the middle of the part that they play.
    48: (42, 42, 43, 57, 58, 67, 70, 70, 48),
    58: (41, 42, 57, 60, 65, 66, 66, 70, 71, 48, 53),
    65: (40, 41, 56, 60, 65, 69, 71, 71, 48, 52, 22),
    74: (40, 40, 40, 56, 59, 64, 68, 71, 73, 73, 110, 48, 80),
    84: (40, 73, 73, 72, 74, 75, 68),
}
_STRUCK = (*range(16), *range(24, 32), 45, 46, 104, 105, 106, 107, 108, 114)
_HELD = (*range(16, 24), 40, 41, 42, 44, 48, 49, 50, *range(52, 55), *range(56, 86), 88, 89, 90, 109, 110, 111)
"""With `_STRUCK`, every program that plays one pitch for a key."""
_KINDS = {
    "chorale": 0.19,
    "keyboard": 0.12,
    "guitar": 0.11,
    "strings": 0.17,
    "ringing": 0.06,
    "singer": 0.09,
    "solo": 0.04,
    "band": 0.1,
    "any band": 0.07,
    "tones": 0.03,
    "drums": 0.01,
    "noise": 0.01,
}
_RECORDED_KINDS = {"chorale": 0.25, "guitar": 0.22, "ringing": 0.15, "solo": 0.13, "picked": 0.1, "band": 0.15}
_OFTEN_DRY = {"tones": 0.7, "strings": 0.3, "keyboard": 0.2, "solo": 0.2, "picked": 0.3}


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
        if style == "piano" and random.random() < 0.6:
            notes += composer.line(int(random.integers(66, 96)), [0.5, 0.5, 1, 2], 0.008)
    notes, player = one_at_a_time(notes), random.random() if style == "free" else 1
    if player < 0.25:
        play_sampled(notes, font, (0, 0, 1, 3), False, tuning, random)
    elif player < 0.35:
        play_tones(notes, random)
    else:
        Strings(style == "guitar", tuning, random).play(notes)
    return notes


def _parts(kind: str, font: SoundFont, random: np.random.Generator) -> Iterator[tuple[list[Played], np.ndarray | None]]:
    """The notes of each player, or the samples of one who plays none."""
    composer = Composer(random, random.uniform(0.45, 0.95) if kind == "chorale" else random.uniform(0.36, 0.8))
    tuning = random.normal(0, 0.1)
    additive = 0 if isinstance(font, Recordings) or kind == "any band" else 0.45

    def sustained(middle: int, lengths: list[float], loose: float) -> list[Played]:
        notes = composer.line(middle + int(random.integers(-3, 4)), lengths, loose)
        if random.random() < additive:
            play_line(notes, random.random() < 0.1, tuning, random)
        else:
            play_sampled(notes, font, _HELD if kind == "any band" else _SUSTAINED[middle], True, tuning, random)
        return notes

    def struck(notes: list[Played], programs: tuple[int, ...]) -> list[Played]:
        notes = one_at_a_time(notes)
        play_sampled(notes, font, programs, False, tuning, random)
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
        if random.random() < 0.65:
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
    elif kind == "ringing":
        low = int(random.integers(40, 66))
        notes = one_at_a_time(composer.runs(low, low + int(random.integers(15, 32))))
        if random.random() < additive:
            Strings(True, tuning, random, mellow=random.random() < 0.6).play(notes)
        else:
            play_sampled(notes, font, (0, 0, 8, 11, 24, 25, 46, 46), False, tuning, random)
        yield notes, None
    elif kind == "singer":
        yield singer(), None
    elif kind == "solo":
        yield sustained(random.choice(list(_SUSTAINED)), [0.25, 0.5, 0.5, 1, 2, 4, 6], 0.02), None
    elif kind == "picked":
        yield struck(composer.line(int(random.integers(40, 76)), [0.5, 1, 2, 4], 0.01), _GUITARS), None
    elif kind == "tones":
        notes = composer.line(int(random.integers(48, 90)), [0.5, 1, 2, 4, 16], 0.01, 0.3)
        for note in notes:
            note.end = min(note.end + random.choice([0, 0, 1]), SECONDS - 0.3)
        notes = one_at_a_time(notes + (composer.accompaniment(45, 75, False) if random.random() < 0.4 else []))
        play_tones(notes, random)
        yield notes, None
    elif kind == "noise":
        for _ in range(3):
            hz, width = 40 * 2 ** random.uniform(0, 7), 2 ** random.uniform(0.3, 3)
            band = butter(2, (hz / width, min(hz * width, 20000)), "bandpass", fs=RATE, output="sos")
            noise = sosfilt(band, random.standard_normal(FRAMES))
            swell = np.exp(wander(random, SECONDS * 300, 10 ** random.uniform(-1.5, 0)))
            yield [], noise / noise.std() * np.repeat(swell, RATE // 300)
    elif kind in ("band", "any band"):
        lead = singer() if random.random() < 0.55 else sustained(random.choice([65, 74]), [0.5, 1, 1, 2], 0.015)
        for note in lead:
            note.samples = note.samples * 1.6
        yield lead, None
        guitar = random.random() < 0.5
        chords = one_at_a_time(composer.accompaniment(42, 72, guitar))
        held = kind == "any band" and random.random() < 0.4
        programs = _HELD if held else _STRUCK if kind == "any band" else _GUITARS if guitar else _KEYBOARDS
        play_sampled(chords, font, programs, held, tuning, random)
        yield chords, None
        if random.random() < 0.7:
            yield struck(composer.line(int(random.integers(35, 43)), [0.5, 1, 1, 2], 0.008), _BASSES), None
    if kind == "drums" or (kind.endswith("band") and random.random() < 0.85):
        yield [], _drums(composer, font) * random.uniform(0.5, 1.8)


def make_piece(seed: int, font: SoundFont, with_hiss: bool = True) -> Piece:
    random = np.random.default_rng(seed)
    kinds = _RECORDED_KINDS if (recorded := isinstance(font, Recordings)) else _KINDS
    kind = random.choice(list(kinds), p=list(kinds.values()))
    clean = kind in _OFTEN_DRY and random.random() < _OFTEN_DRY[kind]
    room, trembling = Room(random, clean), kind in ("chorale", "solo") and seed % 2 == 1
    piece = Piece(np.zeros((FRAMES, 2), np.float32), [], [])
    for notes, samples in _parts(kind, font, random):
        response, dry = room.response() * 0.03, np.zeros(FRAMES + 2 * RATE)
        notes = [note for note in notes if note.samples.std() > 1e-2]  # The SoundFont is silent on some keys.
        if trembling or (kind != "tones" and random.random() < (0.35 if recorded else 0.6)):
            add_quirks(notes, trembling, random)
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
