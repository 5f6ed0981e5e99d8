"""The experiments of the papers behind the methods. Plots go to docs/images.

Give the names of the parts to run: decay, spmp, interference, five_atoms. With none, all are run.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import scipy.fft
from common import SOUNDS

import scatter_app as scatter
from scatter_app.atoms.synthesis import synthesize
from scatter_app.pursuit.dictionary import Block, Dictionary
from scatter_app.pursuit.run import pursue
from scatter_app.pursuit.settings import Settings

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
RATE = 44100
SAMPLES = np.arange(1024)
GABOR_AND_DIRAC = Dictionary((Block.of("gabor", shortest=16, longest=512), Block.of("dirac")))


def atoms_of(samples: np.ndarray, method: str, trace=lambda *_: None, **settings) -> scatter.Book:
    settings = Settings(method, dictionary=GABOR_AND_DIRAC, weighting="none", **{"srr": 60} | settings)
    return pursue(scatter.Sound(samples, RATE), settings, trace=trace)


def attack(onset: int = 256, cycles: float = 0.05, decay: float = 100, phase: float = 0) -> np.ndarray:
    age = SAMPLES - onset
    return (age >= 0) * np.exp(-np.abs(age) / decay) * np.cos(2 * np.pi * cycles * age + phase)


def save(figure: plt.Figure, name: str) -> None:
    IMAGES.mkdir(exist_ok=True)
    figure.savefig(IMAGES / f"methods-{name}.png", dpi=80)


def decay() -> None:
    """The residual against the number of atoms, with the exact forms."""
    signals = {
        "Attack": attack(),
        "Sine": np.sin(2 * np.pi * 0.0313 * SAMPLES),
        "Speech": scatter.load(SOUNDS / "speech_female.flac").samples[RATE : RATE + 1024, 0],
        "Noise": np.random.default_rng(0).normal(size=1024),
    }
    figure, plots = plt.subplots(1, 4, figsize=(11, 2.8), layout="constrained", sharey=True)
    for plot, (name, samples) in zip(plots, signals.items(), strict=True):
        for method in ("mp", "omp", "oomp"):
            course = [(0, 1.0)]
            book = atoms_of(samples, method, lambda *point, course=course: course.append(point), srr=40)
            atoms, left = np.transpose(course)
            plot.plot(atoms, 10 * np.log10(left), label=method.upper())
            print(f"{name}, {method}: {len(book)} atoms to 40 dB")
        plot.set(title=name, xlabel="Atoms", ylim=(-40, 0))
    plots[0].set_ylabel("Residual, dB")
    plots[0].legend()
    save(figure, "decay")


def spmp() -> None:
    """Samples for each coefficient, with every block taken to 35 dB."""
    figure, plots = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
    lengths = [512 * 2**power for power in range(6)]
    for plot, (name, frames) in zip(plots, (("flute.mp3", 2**17), ("guitar.flac", 2**16)), strict=True):
        sound, rows = scatter.load(SOUNDS / name), []
        sound = scatter.Sound(sound.samples[:frames].mean(axis=1), sound.sample_rate)
        for length in lengths:
            mixed = Dictionary((Block.of("mixed", length=length, redundancy=4),))
            counts = [len(pursue(sound, Settings(method, 35, dictionary=mixed))) for method in ("spmp", "mp")]
            blocks = sound.samples.astype(np.float64).reshape(-1, length)
            weakest = np.cumsum(np.sort(scipy.fft.dct(blocks, norm="ortho") ** 2), axis=1)
            rows.append(sound.frames / np.array([*counts, np.sum(weakest > weakest[:, -1:] * 10**-3.5)]))
            own, mp, basis = rows[-1]
            print(
                f"{name} {length}: SPMP {own:.1f}, {own / mp - 1:+.0%} on MP, {own / basis - 1:+.0%} on the basis",
                flush=True,
            )
        plot.semilogx(lengths, rows, "o-", label=["SPMP", "MP", "Cosine basis"])
        plot.set(title=name.split(".")[0].title(), xlabel="Block length", ylabel="Sparsity ratio", ylim=0)
        plot.set_xticks(lengths, map(str, lengths))
        plot.minorticks_off()
    plots[0].legend()
    save(figure, "spmp")


def interference() -> None:
    """OMP to 60 dB on twenty damped sinusoids of random onset, frequency, decay and phase."""
    random, values, results = np.random.default_rng(0), (0, 0.5, 1, 2, 3, 5), []
    for _ in range(20):
        onset, rows = int(random.integers(200, 400)), []
        samples = attack(onset, *random.uniform((0.02, 50, 0), (0.2, 150, 2 * np.pi)))
        for value in values:
            book = atoms_of(samples, "omp", interference=value)
            # The sound is silent before its onset, so all that the atoms hold there cancels.
            dark = sum(np.sum(synthesize(book.take([row]), -256, 256 + onset) ** 2) for row in range(len(book)))
            rows.append((len(book), np.sum(book.time * RATE < onset - 0.5), 100 * dark / np.sum(samples**2)))
        results.append(rows)
    results = np.array(results)
    for index, value in enumerate(values):
        (atoms, early, dark), fewer = np.median(results[:, index], axis=0), np.sum(results[:, index] < results[:, 0], 0)
        print(f"λ {value}: medians {atoms} atoms, {early} before the onset, dark energy {dark:.1f} %; lower on {fewer}")
    best = results[:, 1:, 0].min(axis=1) / results[:, 0, 0]
    print(f"each at its best λ: median {np.median(best):.2f}, least {best.min():.2f}, {np.sum(best < 1)} lower")
    figure, plots = plt.subplots(1, 3, figsize=(10, 2.8), layout="constrained")
    titles = ("Atoms to 60 dB", "Atoms centred before the onset", "Dark energy before the onset, %")
    for index, (plot, title) in enumerate(zip(plots, titles, strict=True)):
        plot.boxplot(results[:, :, index], tick_labels=list(map(str, values)), showfliers=False)
        plot.set(title=title, xlabel="λ", ylim=0)
    save(figure, "interference")


def five_atoms() -> None:
    """Three periods of a unit sinusoid in 128 samples, with an impulse of 3, by MP."""
    clean = np.sin(2 * np.pi * 3 * np.arange(128) / 128) + 3 * (np.arange(128) == 80)
    figure, plots = plt.subplots(1, 2, figsize=(8, 2.6), layout="constrained", sharey=True)
    for plot, (title, trials) in zip(plots, (("Clean", 1), ("Noise at 5 dB", 100)), strict=True):
        rows = []
        for seed in range(trials):
            noise = np.random.default_rng(seed).normal(size=128) * (trials > 1)
            samples = clean + noise * np.sqrt(np.sum(clean**2) / max(np.sum(noise**2), 1) / 10**0.5)
            book = atoms_of(samples, "mp", max_atoms=5)
            model = synthesize(book, 0, 128)[:, 0]
            impulse = np.flatnonzero(np.isclose(book.duration * RATE, 2) & np.isclose(book.time * RATE, 80)) + 1
            rows.append((10 * np.log10(np.sum(clean**2) / np.sum((clean - model) ** 2)), len(impulse)))
            if seed == 0:
                print(f"{title}: the impulse is atom {impulse}")
                plot.plot(samples, color="0.7", label="Signal")
                plot.plot(model, label="Five atoms")
                plot.set(title=title, xlabel="Sample")
        ratio, found = np.transpose(rows)
        print(
            f"{title}: median {np.median(ratio):.1f} dB from the clean signal; impulse in {found.sum():.0f} of {trials}"
        )
    plots[0].legend()
    save(figure, "five-atoms")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (decay, spmp, interference, five_atoms)}
    for part in sys.argv[1:] or parts:
        parts[part]()
