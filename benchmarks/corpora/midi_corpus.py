"""Render excerpts of Debian's game music, with the instruments that play in each, for benchmarks/library.py.

apt install fluidsynth fluid-soundfont-gm openttd-openmsx simutrans-data planetblupi-music-midi
python benchmarks/corpora/midi_corpus.py FOLDER [--development]

A run that is stopped goes on where it was.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import mido
import numpy as np

FOLDERS = (
    "/usr/share/games/openttd/baseset/openmsx",
    "/usr/share/games/simutrans/music",
    "/usr/share/planetblupi/music",
)
SOUNDFONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
DRUM_CHANNEL, DRUMS = 9, 128
_TICKS_PER_SECOND = 960


def excerpt(piece: mido.MidiFile, start: float, end: float, programs: np.ndarray) -> tuple[mido.MidiFile, list[int]]:
    """The notes from `start` to `end`, with program p played by `programs[p]`, and the programs that sound."""
    track = mido.MidiTrack(mido.Message("program_change", channel=n, program=0) for n in range(16))
    for message in track:
        message.program = 0 if message.channel == DRUM_CHANNEL else int(programs[0])
    playing, heard, now, written = [int(programs[0])] * 16, set(), 0.0, 0
    for message in piece:
        if (now := now + message.time) >= end:
            break
        if not hasattr(message, "channel") or message.is_meta or (message.type == "note_on" and now < start):
            continue
        if message.type == "program_change" and message.channel != DRUM_CHANNEL:
            message = message.copy(program=int(programs[message.program]))
            playing[message.channel] = message.program
        if message.type == "note_on" and message.velocity:
            heard.add(DRUMS if message.channel == DRUM_CHANNEL else playing[message.channel])
        tick = round(max(now - start, 0) * _TICKS_PER_SECOND)
        track.append(message.copy(time=tick - written))
        written = tick
    track.extend(mido.Message("control_change", channel=n, control=120) for n in range(16))
    return mido.MidiFile(tracks=[track], ticks_per_beat=_TICKS_PER_SECOND // 2), sorted(heard)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--development", action="store_true", help="other bars on other instruments, to tune on")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    programs = np.arange(128)
    if options.development:
        programs[:104] = np.random.default_rng(0).permutation(104)
    span = (5, 25) if options.development else (30, 60)
    for source in sorted(path for folder in FOLDERS for path in Path(folder).glob("*.mid")):
        sound, labels = (options.folder / f"{source.stem}{suffix}" for suffix in (".flac", ".json"))
        if labels.exists():
            continue
        try:
            part, heard = excerpt(mido.MidiFile(source, clip=True), *span, programs)
        except mido.KeySignatureError as error:
            print(f"{source.name} is left out: {error}", file=sys.stderr)
            continue
        with tempfile.TemporaryDirectory() as scratch:
            part.save(score := Path(scratch, "excerpt.mid"))
            synth = ["fluidsynth", "-niq", "-o", "synth.dynamic-sample-loading=1", "-g", "0.3", "-r", "22050"]
            subprocess.run([*synth, "-T", "flac", "-F", sound, SOUNDFONT, score], check=True, capture_output=True)
        labels.write_text(json.dumps(heard))


if __name__ == "__main__":
    main()
