"""Exact edges on recordings, and what hundreds of edits cost on a song.

    python benchmarks/edits.py [edges] [plot] [sequence] [--project folk_song.scatter]

Without a project, the song is analysed first. Times are processor time, so other programs hardly change them.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from common import SOUNDS, eight_clips

from scatter_app.atoms.regions import Brush, Ranges
from scatter_app.atoms.selection import Selection
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.decoding.sounds import read_sound
from scatter_app.document import edit_list, edits, picking
from scatter_app.document.document import Document
from scatter_app.files.picture import whole_view
from scatter_app.files.project import Project, load_project, save_project
from scatter_app.pictures.views import picture
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.rendering.stream import Detail
from scatter_app.structure.analysis import Analysis, analyze

EDGE_SECONDS = 0.005
BAND, BAND_EDGE_HZ = (300, 3000), 50
RANGES_PER_CLIP = 5
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)
"""
"""A child's peak memory starts from its parent's, so a small process stands in between."""


def ratio_db(part: np.ndarray, whole: np.ndarray) -> float:
    return float(10 * np.log10(np.sum(np.abs(part) ** 2.0) / np.sum(np.abs(whole) ** 2.0) + 1e-15))


def erased_range(analysis: Analysis, before: Chain, start: float, end: float) -> tuple[float, float]:
    """What is left inside a range that is erased by hand, and what changes within a second outside it."""
    document, rate = Document(Project(analysis, before)), analysis.sound.sample_rate
    first, count = round((start - 1) * rate), round((end - start + 2) * rate)
    was = Renderer(document.score).read(first, count)
    edits.erase(document, Selection.of(Ranges.of(time=(start, end))))
    now, times = Renderer(document.score).read(first, count), (first + np.arange(count)) / rate
    depth = np.minimum(times - start, end - times)
    inside, outside = depth > EDGE_SECONDS, depth < -EDGE_SECONDS
    return ratio_db(now[inside], was[inside]), ratio_db((now - was)[outside], was[outside])


def muted_band(analysis: Analysis, edges: str) -> tuple[float, float]:
    sound = analysis.sound
    step = Step.of("mute", {"freq": BAND, "edges": edges})
    window = np.hanning(sound.frames)
    was, now = (
        np.fft.rfft(each[:, 0] * window) for each in (sound.samples, Renderer(Score(analysis, Chain((step,)))).all())
    )
    hz = np.fft.rfftfreq(sound.frames, 1 / sound.sample_rate)
    depth = np.minimum(hz - BAND[0], BAND[1] - hz)
    inside, outside = depth > BAND_EDGE_HZ, depth < -BAND_EDGE_HZ
    return ratio_db(now[inside], was[inside]), ratio_db((now - was)[outside], was[outside])


def report(name: str, figures: list[tuple[float, float]]) -> None:
    (inside, outside), (worst_inside, worst_outside) = np.median(figures, axis=0), np.max(figures, axis=0)
    print(
        f"  {name}: inside {inside:.0f} dB (worst {worst_inside:.0f}), outside {outside:.0f} dB ({worst_outside:.0f})"
    )


def edges() -> None:
    analyses, random = [analyze(sound, Settings()) for sound in eight_clips().values()], np.random.default_rng(0)
    print(f"An erased range, median of {RANGES_PER_CLIP} on each of the eight clips:")
    for before in ((), ("pitch:semitones=3",), ("stretch:factor=1.5",)):
        chain, figures = Chain(tuple(map(Step.parse, before))), []
        for analysis in analyses:
            for start in random.uniform(0.5, analysis.sound.seconds - 1.5, RANGES_PER_CLIP):
                figures.append(erased_range(analysis, chain, start, start + random.uniform(0.02, 0.5)))
        report(f"after {before[0]}" if before else "alone", figures)
    doubled, figures = Chain((Step.parse("stretch:factor=2"),)), []
    for analysis in analyses:
        attacks = 2 * analysis.carriers.onsets[analysis.carriers.onsets > 0.1][:RANGES_PER_CLIP]
        figures += [erased_range(analysis, doubled, attack - 0.02, attack + 0.2) for attack in attacks]
    report("after stretch:factor=2, from 20 ms before an attack", figures)
    print(f"{BAND[0]} to {BAND[1]} Hz muted, median of the eight clips:")
    for kind in ("exact", "atoms"):
        report(f"edges={kind}", [muted_band(analysis, kind) for analysis in analyses])


def small_edit(document: Document, number: int, random: np.random.Generator) -> float:
    """In turn: retune a molecule, turn down a box, erase a click, move a hit, duplicate a box. Returns its time."""
    start, hz = random.uniform(2, document.project.analysis.sound.seconds - 3), 2 ** random.uniform(7.5, 11)
    if number % 5 == 0:
        near = document.score.book_between(start, start + 0.1)
        atom = near.take(np.array([near.energy.argmax()]))
        edits.combine(document, None, picking.thing_of(document.score, atom, "molecule"))
        edits.nudge(document, 2)
    elif number % 5 == 2:
        stroke = tuple((start, hz * 2 ** (dab / 8)) for dab in range(24))
        edits.erase(document, Selection.of(Brush(stroke, True, 0.01, 0.25)))
    elif number % 5 == 3:
        edits.select_times(document, start, start + 0.15)
        edits.change(document, "move", seconds=0.03)
    else:
        edits.combine(document, None, Ranges.of(time=(start, start + 0.3), frequency=(hz, 2 * hz)))
        if number % 5 == 1:
            edits.change(document, "gain", db=-6)
        else:
            edits.duplicate(document, edits.copied(document.selected))
    return start


def plot(analysis: Analysis) -> None:
    document, random = Document(Project(analysis, Chain())), np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        save_project(document.project, Path(folder, "0.scatter"))
        for number in range(100):
            small_edit(document, number, random)
        save_project(document.project, Path(folder, "100.scatter"))
        runs = [[plotted(Path(folder, f"{count}.scatter")) for count in (0, 100)] for _ in range(3)]
    (seconds, memory), (more_seconds, more_memory) = np.min(runs, axis=0)
    print(f"scatter plot, best of 3: {seconds:.1f} s and {memory:.0f} MB with no edit")
    print(f"  with 100: {more_seconds / seconds:.2f} times the time, {more_memory / memory:.2f} times the memory")


def plotted(path: Path) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    command = [sys.executable, "-m", "scatter_app", "plot", os.fspath(path), "-o", os.fspath(path.with_suffix(".png"))]
    printed = subprocess.run([sys.executable, "-c", MEASURE, *command], stdout=subprocess.PIPE, check=True, text=True)
    seconds, kilobytes = map(float, printed.stdout.split()[-2:])
    return seconds, kilobytes / 1024


def milliseconds(work: Callable[..., object], *arguments: object) -> float:
    began = time.process_time()
    work(*arguments)
    return 1000 * (time.process_time() - began)


def sequence(analysis: Analysis) -> None:
    """Each edit is made, transformed as playback does, drawn in a view of the whole song, and listed."""
    document, random = Document(Project(analysis, Chain())), np.random.default_rng(2)
    view, starts = whole_view(document.score), []
    picture(document.score, view)

    def costs(edit: Callable[[], None]) -> list[float]:
        return [
            milliseconds(edit),
            milliseconds(document.score.with_detail(Detail(draft=True)).excerpt, starts[-1], starts[-1] + 0.06),
            milliseconds(document.score.excerpt, starts[-1], starts[-1] + 0.3),
            milliseconds(picture, document.score, view),
            milliseconds(edit_list.listed, document.score),
        ]

    def next_edit() -> None:
        starts.append(small_edit(document, len(starts), random))

    def first_edit_again() -> None:
        starts.append(starts[0])
        edit_list.choose(document, 0)
        edits.nudge(document, 1)

    figures = [costs(next_edit) for _ in range(200)]
    again = [costs(first_edit_again) for _ in range(5)]
    print("Median milliseconds to make, to hear a draft of 60 ms, to hear 0.3 s in full, to see and to list:")
    for name, rows in (("edits 1 to 20", figures[:20]), ("181 to 200", figures[-20:]), ("the first again", again)):
        print(f"  {name}:", *(f"{each:.0f}" for each in np.median(rows, axis=0)))
    print(f"  {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB at the peak")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["edges", "plot", "sequence"])
    parser.add_argument("--project", type=Path)
    options = parser.parse_args()
    if "edges" in options.parts:
        edges()
    if on_a_song := [part for part in (sequence, plot) if part.__name__ in options.parts]:
        song = SOUNDS / "long" / "folk_song.ogg"
        analysed = load_project(options.project).analysis if options.project else analyze(read_sound(song), Settings())
        for part in on_a_song:
            part(analysed)
