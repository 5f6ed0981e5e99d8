"""The notes of made-up pieces: lines, accompaniments, runs and chords in one key."""

from collections.abc import Iterator

import numpy as np
from players import Played

SECONDS = 8
_SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 11))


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

    def wide_chord(self, time: float, low: int, high: int) -> list[int]:
        """A bass and some tones above it, which nearly always double one another."""
        random, upper = self.random, self.tones(time, low + 9, high)
        upper = random.choice(upper, min(random.integers(2, 6), len(upper)), replace=False)
        return sorted({int(random.choice(self.tones(time, low, low + 12))), *upper.tolist()})

    def close_chord(self, time: float, low: int, high: int) -> list[int]:
        """Each tone once. Without these the judge learns that a chord's octaves are played, and hears them in all."""
        lowest = int(self.random.integers(max(low, 43), max(high, 60)))
        return self.tones(time, lowest, lowest + 12)

    def accompaniment(self, low: int, high: int, strummed: bool) -> list[Played]:
        """Block chords, a bass and its answer, or arpeggios."""
        random, notes, style = self.random, [], self.random.choice(["block", "answer", "arpeggio"])
        spread = random.choice([0.002, 0.006, 0.02]) if strummed else 0
        legato, shapes = random.choice([0.5, 0.85, 1, 1]), {}
        voicing = self.close_chord if random.random() < (0.3 if strummed else 0.5) else self.wide_chord
        for time, seconds in self.rhythm([0.5, 0.5, 1, 0.25] if style == "arpeggio" else [0.5, 1, 1, 1.5, 2]):
            bar = int((time - self.first + 0.01) / self.bar)
            if bar not in shapes:
                shapes[bar] = voicing(time, low, high)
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

    def runs(self, low: int, high: int) -> list[Played]:
        """Scales and broken chords that are left to ring, over a bass note, as on a harp or with the pedal down."""
        random, notes = self.random, []
        midi, way, rings = int(random.integers(low, high)), 1, random.choice([0.3, 0.8, 2.5])
        stepwise, bar = random.random() < 0.35, -1
        for time, seconds in self.rhythm([0.25, 0.33, 0.5, 0.5, 1, 2]):
            keys = self.tones(time, low, high, stepwise)
            ahead = [key for key in keys[::way] if (key - midi) * way > 0]
            if not ahead or random.random() < 0.15:
                way = -way
            midi = ahead[min(random.choice([0, 0, 0, 1, 2]), len(ahead) - 1)] if ahead else int(random.choice(keys))
            start, end = max(time + random.normal(0, 0.012), 0.01), min(time + seconds + rings, SECONDS - 0.2)
            notes.append(Played(start, end, midi, random.normal(0, 3.5)))
            if bar != (bar := int((time - self.first + 0.01) / self.bar)) and random.random() < 0.6:
                bass = int(random.choice(self.tones(time, max(low - 12, 24), low + 3)))
                notes.append(Played(start, min(end + self.bar, SECONDS - 0.2), bass, random.normal(0, 3)))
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


def one_at_a_time(notes: list[Played]) -> list[Played]:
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
