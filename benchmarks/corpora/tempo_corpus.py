"""Render pieces and loops of known tempo from Debian's game music, for benchmarks/timeline.py.

apt install fluidsynth fluid-soundfont-gm openttd-openmsx simutrans-data planetblupi-music-midi
python benchmarks/corpora/tempo_corpus.py FOLDER [--development]

Every second file whose tempo is steady is used, and --development takes the others. Two in three become excerpts of
20 s, and the rest loops of four bars. A file's name ends in its tempo.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import mido
import numpy as np
import soundfile
from midi_corpus import FOLDERS, SOUNDFONT, excerpt

_START, _SECONDS, _LOOP_BEATS, _RATE = 20.0, 20.0, 16, 22050


def steady_bpm(piece: mido.MidiFile) -> float | None:
    """Quarter notes a minute, if they stay the same through the part that is used."""
    now, tempos = 0.0, [500_000]
    for message in piece:
        if (now := now + message.time) > _START + _SECONDS:
            return mido.tempo2bpm(tempos[0]) if max(tempos) < 1.002 * min(tempos) else None
        if message.type == "set_tempo":
            tempos = [*tempos, message.tempo] if now > _START else [message.tempo]
    return None


def steady_pieces() -> list[tuple[str, mido.MidiFile, float]]:
    pieces = []
    for source in sorted(path for folder in FOLDERS for path in Path(folder).glob("*.mid")):
        try:
            piece = mido.MidiFile(source, clip=True)
        except mido.KeySignatureError:
            continue
        if bpm := steady_bpm(piece):
            pieces.append((source.stem, piece, bpm))
    return pieces


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--development", action="store_true", help="the other pieces, to tune on")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for number, (name, piece, bpm) in enumerate(steady_pieces()[options.development :: 2]):
        kind, seconds = ("loop", min(_LOOP_BEATS * 60 / bpm, _SECONDS)) if number % 3 == 2 else ("piece", _SECONDS)
        with tempfile.TemporaryDirectory() as scratch:
            score, sound = Path(scratch, "excerpt.mid"), Path(scratch, "excerpt.wav")
            excerpt(piece, _START, _START + seconds, np.arange(128))[0].save(score)
            synth = ["fluidsynth", "-niq", "-o", "synth.dynamic-sample-loading=1", "-g", "0.3", "-r", str(_RATE)]
            subprocess.run([*synth, "-F", sound, SOUNDFONT, score], check=True, capture_output=True)
            samples = soundfile.read(sound)[0][: round(seconds * _RATE)].mean(axis=1)
        soundfile.write(options.folder / f"{kind} {name} {bpm:.3f}.flac", samples, _RATE)


if __name__ == "__main__":
    main()
