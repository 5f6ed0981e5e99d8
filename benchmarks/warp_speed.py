"""Exporting a stretched and shifted song, against another checkout of Scatter in the same run.

python benchmarks/warp_speed.py OTHER_CHECKOUT
"""

import os
import subprocess
import sys
from pathlib import Path

from common import SOUNDS

TIMED = """
import sys, tempfile, time
import scatter_app as scatter
song = scatter.load(sys.argv[1])
book = scatter.decompose(scatter.Sound(song.samples[: 60 * song.sample_rate], song.sample_rate))
book = scatter.pitch(scatter.stretch(book, factor=1.25), semitones=3)
times = []
with tempfile.TemporaryDirectory() as folder:
    for _ in range(3):
        start = time.perf_counter()
        scatter.export(book, folder + "/out.wav")
        times.append(time.perf_counter() - start)
print(min(times))
"""


def seconds(checkout: Path) -> float:
    command = [sys.executable, "-c", TIMED, SOUNDS / "long" / "folk_song.ogg"]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return float(subprocess.run(command, cwd=checkout, env=environment, capture_output=True, check=True).stdout)


def main() -> None:
    if len(sys.argv) != 2 or not SOUNDS.is_dir():
        sys.exit(f"{__doc__}\nIt needs the recordings in {SOUNDS}.")
    this, other = seconds(Path(__file__).resolve().parents[1]), seconds(Path(sys.argv[1]).resolve())
    print(f"this checkout {this:.2f} s, the other {other:.2f} s: {this / other:.2f} times as long")


if __name__ == "__main__":
    main()
