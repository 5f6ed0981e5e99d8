"""Whole songs in stereo with the defaults, against the time that they take to play.

Each part runs in a process of its own, so that its peak memory is its own. Give parts by name to run only those.
"""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import soundfile
from common import SOUNDS, analysed_afresh, best_of, yardstick

from scatter_app.atoms.sound import Sound
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.decoding.sounds import read_sound
from scatter_app.document.opening import warm_up
from scatter_app.files.export import export_audio
from scatter_app.files.project import Project, load_project, save_project
from scatter_app.pursuit.run import pursue
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering.score import Score
from scatter_app.runtime.progress import no_progress
from scatter_app.structure.analysis import analyze


def read(name: str) -> Sound:
    return read_sound(SOUNDS / "long" / f"{name}.ogg")


def song(name: str) -> None:
    sound, began = read(name), time.perf_counter()
    analysis = analyze(sound, Settings())
    print(f"{name}: {sound.seconds:.0f} s, {len(analysis.book)} atoms")
    print(f"  analysis: {sound.seconds / (time.perf_counter() - began):.1f} times real time")
    chain = Chain((Step.parse("pitch:semitones=3"), Step.parse("stretch:factor=1.3")))
    with tempfile.TemporaryDirectory() as folder:
        score, path = Score(analysis, chain), Path(folder, "song.scatter")
        export = best_of(lambda: export_audio(score, Path(folder, "song.wav")), 1)
        print(f"  export, +3 semitones and 1.3 times as long: {score.seconds / export:.1f} times real time")
        save, load = (
            best_of(lambda: save_project(Project(analysis, chain), path), 1),
            best_of(lambda: load_project(path), 1),
        )
        print(f"  save: {sound.seconds / save:.0f} times real time; open: {sound.seconds / load:.0f} times")


def threads() -> None:
    for name in ("folk_song", "sugar_plum_fairy"):
        one, two = (best_of(partial(pursue, read(name), Settings(threads=count)), 2) for count in (1, 2))
        print(f"{name}: two threads are {one / two:.2f} times as fast as one")


def report(path: Path) -> float:
    facts, seconds, memory = analysed_afresh(path)
    print(f"scatter analyze {path.name}: {facts['atoms']} atoms, {seconds:.1f} s, {memory:.2f} GB at the peak")
    return seconds


def command() -> None:
    """As a whole process, with `--json`, which also finds the beat."""
    for name in ("folk_song", "sugar_plum_fairy"):
        path = SOUNDS / "long" / f"{name}.ogg"
        print(f"  {report(path) / (unit := yardstick(path)):.1f} yardsticks of {unit:.2f} s")


def length() -> None:
    """Twenty minutes: one song ten times over."""
    song = read("sugar_plum_fairy")
    with tempfile.TemporaryDirectory() as folder:
        with soundfile.SoundFile(path := Path(folder, "twenty.wav"), "w", song.sample_rate, 2, "PCM_24") as file:
            for _ in range(10):
                file.write(0.9 * song.samples)
        report(path)


PARTS = {
    "command": command,
    "folk_song": lambda: song("folk_song"),
    "sugar_plum_fairy": lambda: song("sugar_plum_fairy"),
    "threads": threads,
    "length": length,
}

if __name__ == "__main__":
    if len(names := sys.argv[1:] or PARTS) == 1:
        if names[0] in ("command", "length"):
            analysed_afresh(SOUNDS / "hand_drum.flac")  # Any compiling is done here.
        else:
            warm_up(no_progress)
        PARTS[names[0]]()
    else:
        for name in names:
            subprocess.run([sys.executable, __file__, name], check=True)
