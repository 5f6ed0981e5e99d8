"""Render the drum hits of a General MIDI SoundFont, each into a folder named for its kind, for benchmarks/library.py.

apt install fluidsynth fluid-soundfont-gm timgm6mb-soundfont
python benchmarks/corpora/drum_corpus.py FOLDER SOUNDFONT...
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import mido
import numpy as np
import soundfile

KINDS = {
    "kick": (35, 36),
    "snare": (38, 40),
    "tom": (41, 45, 48),
    "closed hat": (42, 44),
    "open hat": (46,),
    "crash": (49, 52, 55, 57),
    "ride": (51, 53, 59),
    "clap": (39,),
    "wood": (37, 75, 76, 77),
    "bell": (56, 67, 68),
    "hand drum": (60, 61, 62, 63, 64),
    "shaker": (54, 69, 70, 82),
    "triangle": (80, 81),
}
KITS, OF_EVERY_KIT = (0, 8, 16, 32), ("kick", "snare", "tom")
"""The standard, room, power and jazz kits differ only in these."""
RATE, SECONDS = 44100, 3
_DRUM_CHANNEL, _TICKS_PER_SECOND, _SOUND_OFF = 9, 960, 120


def rendered(font: Path, hits: list[tuple[str, int, int]]) -> np.ndarray:
    track = mido.MidiTrack()
    for _, kit, key in hits:
        track.append(mido.Message("program_change", channel=_DRUM_CHANNEL, program=kit))
        track.append(mido.Message("note_on", channel=_DRUM_CHANNEL, note=key, velocity=100, time=48))
        rest = SECONDS * _TICKS_PER_SECOND - 48
        track.append(mido.Message("control_change", channel=_DRUM_CHANNEL, control=_SOUND_OFF, time=rest))
    with tempfile.TemporaryDirectory() as scratch:
        score, sound = Path(scratch, "hits.mid"), Path(scratch, "hits.wav")
        mido.MidiFile(tracks=[track], ticks_per_beat=_TICKS_PER_SECOND // 2).save(score)
        synth = ["fluidsynth", "-niq", "-R0", "-C0", "-o", "synth.dynamic-sample-loading=1", "-O", "float"]
        subprocess.run([*synth, "-r", str(RATE), "-F", sound, font, score], check=True, capture_output=True)
        samples = soundfile.read(sound)[0].mean(axis=1)
    return samples[: len(hits) * SECONDS * RATE].reshape(len(hits), -1)[:, RATE // 40 : -RATE // 40]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("fonts", type=Path, nargs="+")
    options = parser.parse_args()
    kits = {kind: KITS if kind in OF_EVERY_KIT else KITS[:1] for kind in KINDS}
    hits = [(kind, kit, key) for kind, keys in KINDS.items() for kit in kits[kind] for key in keys]
    for font in options.fonts:
        energies: list[float] = []
        for (kind, kit, key), samples in zip(hits, rendered(font, hits), strict=True):
            peak, energy = np.abs(samples).max(), samples @ samples
            if peak < 1e-4 or np.isclose(energy, energies, rtol=1e-4, atol=0).any():  # Kits share some of their hits.
                continue
            energies.append(energy)
            first, last = np.flatnonzero(np.abs(samples) > 1e-3 * peak)[[0, -1]]
            (folder := options.folder / font.stem / kind).mkdir(parents=True, exist_ok=True)
            soundfile.write(folder / f"{kind} {kit}-{key}.wav", samples[first:last] / peak / 2, RATE)


if __name__ == "__main__":
    main()
