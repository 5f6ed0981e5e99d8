"""Matching pursuit on the eight clips, in yardsticks, against libltfat."""

import argparse
import re
import tempfile
from pathlib import Path

import soundfile
from common import EIGHT, SOUNDS, analysed_afresh, best_of, eight_clips, whole_process, yardstick

from scatter_app.atoms.sound import Sound
from scatter_app.pursuit.run import measured_srr, pursue
from scatter_app.pursuit.settings import SCALES, Settings

PUBLISHED = {(64, 16384): (59, 54277), (512, 8192): (8.4, 56246)}
"""libltfat's yardsticks and atoms, from ../shared/measurements.md."""


def libltfat(program: Path, clips: list[Sound], scales: tuple[int, int]) -> tuple[float, int, float]:
    """Its own count of seconds, which leaves out its set-up, its atoms, and the seconds of its whole processes."""
    dictionary = ":".join(f"blackman,{size // 4},{size}" for size in SCALES if scales[0] <= size <= scales[1])
    seconds = atoms = whole = 0
    with tempfile.TemporaryDirectory() as folder:
        for clip in clips:
            soundfile.write(path := Path(folder, "clip.wav"), clip.samples, clip.sample_rate, "FLOAT")
            said, taken, _ = whole_process(program, "-s", "30", "-d", dictionary, path)
            whole += taken
            seconds += int(re.search(r"^DURATION: (\d+) ms", said, re.MULTILINE)[1]) / 1000
            atoms += int(re.search(r"atoms=(\d+)", said)[1])
    return seconds, atoms, whole


def afresh(unit: float, their_time: float) -> None:
    """`scatter analyze` of each clip in a process of its own. Its `seconds` include the tables that it sets up."""
    flags = ("--window", "blackman", "--weighting", "none")
    analysed_afresh(SOUNDS / "hand_drum.flac", *flags)  # Any compiling is done here.
    runs = [analysed_afresh(SOUNDS / f"{name}.flac", *flags) for name in EIGHT]
    time, whole = sum(facts["seconds"] for facts, _, _ in runs) / unit, sum(seconds for _, seconds, _ in runs) / unit
    print(f"  fresh processes: {time:.1f} yardsticks, {their_time / time:.1f} times as fast; whole, {whole:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--libltfat", type=Path, help="the path of its multigabormp example, to time it side by side")
    program, clips, unit = parser.parse_args().libltfat, list(eight_clips().values()), yardstick()
    print(f"one yardstick: {unit:.3f} s")
    for scales, (their_time, their_atoms) in PUBLISHED.items():
        if program:
            seconds, their_atoms, whole = libltfat(program, clips, scales)
            print(f"libltfat's whole processes: {whole / unit:.1f} yardsticks")
            their_time = seconds / unit
        source = "this run" if program else "published"
        print(f"scales {scales[0]}-{scales[1]}; libltfat ({source}): {their_time:.1f} yardsticks, {their_atoms} atoms")
        for threads in (2, 1):
            settings = Settings(window="blackman", scales=scales, weighting="none", threads=threads)
            books = [pursue(clip, settings) for clip in clips]
            time = best_of(lambda settings=settings: [pursue(clip, settings) for clip in clips]) / unit
            atoms, ratio = sum(map(len, books)), min(map(measured_srr, clips, books))
            print(
                f"  {threads} thread(s): {time:.1f} yardsticks, {their_time / time:.1f} times as fast; "
                f"{atoms} atoms, {atoms / their_atoms:.3f} times as many; lowest ratio {ratio:.2f} dB"
            )
        if scales == Settings().scales:
            afresh(unit, their_time)


if __name__ == "__main__":
    main()
