"""Matching pursuit on the eight clips, in yardsticks, against the figures of libltfat in ../shared/measurements.md."""

from common import best_of, eight_clips, yardstick

from scatter_app.pursuit.run import measured_srr, pursue
from scatter_app.pursuit.settings import Settings

LIBLTFAT = {(64, 16384): (59, 54277), (512, 8192): (8.4, 56246)}


def main() -> None:
    clips = list(eight_clips().values())
    unit = yardstick()
    print(f"one yardstick: {unit:.3f} s")
    for scales, (their_time, their_atoms) in LIBLTFAT.items():
        for threads in (2, 1):
            settings = Settings(window="blackman", scales=scales, weighting="none", threads=threads)
            books = [pursue(clip, settings) for clip in clips]
            time = best_of(lambda settings=settings: [pursue(clip, settings) for clip in clips]) / unit
            ratio = min(map(measured_srr, clips, books))
            print(
                f"scales {scales[0]}-{scales[1]}, {threads} thread(s): {time:.1f} yardsticks (libltfat {their_time}), "
                f"{sum(map(len, books))} atoms (libltfat {their_atoms}), lowest ratio {ratio:.2f} dB"
            )


if __name__ == "__main__":
    main()
