"""Repairs, beside ffmpeg's filters and the published methods for gaps.

    python benchmarks/repair.py SQAM_FOLDER [declip stereo adeclip heal bird denoise declick dehum song history]

The folder holds the ten EBU SQAM excerpts of the declipping survey. The sounds of ../shared are mixed to mono, and the
first `--seconds` of each are used. The perceptual measure needs the package `zimtohrli`. Times are CPU time over the
sound's length, summed over all threads.
"""

import argparse
import gc
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import psutil
import scipy.signal
import soxr
from common import SOUNDS

import scatter_app as scatter
from scatter_app.atoms.regions import Ranges
from scatter_app.atoms.selection import Selection
from scatter_app.document.document import Document
from scatter_app.document.repairs import repairing
from scatter_app.files.project import load_project
from scatter_app.repairs.prediction import extrapolate, fit_model, interpolate
from scatter_app.repairs.repair import Repair
from scatter_app.repairs.stretches import fade_in
from scatter_app.runtime.progress import no_progress

RATE = 44100
GAPS_IN_A_SOUND = 5
CHIRPS = ((0.46, 0.79, 4300, 8500), (0.79, 1.25, 1700, 4700), (1.29, 1.62, 5300, 8500))
LULL = (2.3, 2.5)
"""The seconds of bird.ogg after the last chirp."""


def mono(path, seconds=None):
    sound = scatter.load(path)
    samples = soxr.resample(sound.samples.mean(axis=1), sound.sample_rate, RATE)[: seconds and round(seconds * RATE)]
    return samples / np.abs(samples).max() / 2


def ours(samples, **repairs):
    return scatter.repair(scatter.Sound(samples, RATE), **repairs).samples[:, 0]


def ffmpeg(samples, filters):
    """With the filter's delay taken off."""
    raw = ["-f", "f32le", "-ar", str(RATE), "-ac", "1"]
    command = ["ffmpeg", "-v", "error", *raw, "-i", "-", "-af", filters, *raw, "-"]
    padded = np.r_[samples, np.zeros(RATE // 4)].astype(np.float32)
    result = np.frombuffer(
        subprocess.run(command, input=padded.tobytes(), capture_output=True, check=True).stdout, "f4"
    )
    delay = scipy.signal.correlate(result[: len(samples) + 4096], samples, "valid").argmax()
    return result[delay : delay + len(samples)]


def ffmpeg_after_silence(samples, filters):
    """For the filters that fade their first window in."""
    return ffmpeg(np.r_[np.zeros(RATE // 4), samples], filters)[RATE // 4 :]


def sdr(clean, other):
    clean = clean.astype(np.float64)
    return 10 * np.log10(np.sum(clean**2) / max(np.sum((clean - other) ** 2), 1e-12 * np.sum(clean**2)))


def mixed(clean, fault, db):
    return (clean + fault * (np.linalg.norm(clean) / np.linalg.norm(fault) * 10 ** (-db / 20))).astype(np.float32)


def report(title, rows):
    """`rows` has, for each sound, a figure for each method."""
    print(title)
    for method in next(iter(rows.values())):
        values = {name: row[method] for name, row in rows.items()}
        low, high, figures = min(values, key=values.get), max(values, key=values.get), list(values.values())
        spread = f"from {values[low]:.2f} ({low}) to {values[high]:.2f} ({high})"
        print(f"  {method:24} mean {np.mean(figures):6.2f}, median {np.median(figures):6.2f}, {spread}", flush=True)


def clipped(clean, db):
    low, high = 0.0, 1.0
    for _ in range(24):
        level = (low + high) / 2
        low, high = (level, high) if sdr(clean, clean.clip(-level, level)) < db else (low, level)
    return clean.clip(-level, level)


def declipping_gains(clean, db, methods):
    damaged = clipped(clean, db)
    lost = damaged != clean
    return [sdr(clean[lost], mend(damaged)[lost]) - sdr(clean[lost], damaged[lost]) for mend in methods]


def our_declip(damaged):
    return ours(damaged, declip=True)


def ffmpeg_declip(damaged):
    level = np.abs(damaged).max()
    return ffmpeg_after_silence(damaged / level, "adeclip") * level


def declip(sounds):
    for db in (10, 20):
        rows = {}
        for name, clean in sounds.items():
            began = time.process_time()
            (gain,) = declipping_gains(clean, db, [our_declip])
            rows[name] = {"Scatter": gain, "Scatter's time": (time.process_time() - began) * RATE / len(clean)}
        report(f"Declip from {db} dB: gain in SDR on the clipped samples", rows)


def stereo():
    """Four seconds of a full mix at a time, with a share of its samples clipped."""
    starts = {"mix_stereo.flac": (0,), "long/folk_song.ogg": (15, 35, 60, 80, 100)}
    starts["long/sugar_plum_fairy.ogg"] = (20, 50, 90)
    songs = {name: scatter.load(SOUNDS / name).samples for name in starts}
    excerpts = [(name, start) for name in starts for start in starts[name]]
    for share in (0.05, 0.002):
        rows = {}
        for name, start in excerpts:
            clean = songs[name][start * RATE : (start + 4) * RATE]
            level = np.float32(np.quantile(np.abs(clean), 1 - share))
            damaged, began = clean.clip(-level, level), time.process_time()
            result = scatter.repair(scatter.Sound(damaged, RATE), declip=True).samples
            gain = sdr(clean, result) - sdr(clean, damaged)
            rows[f"{name} at {start} s"] = {"Scatter": gain, "Scatter's time": (time.process_time() - began) / 4}
        report(f"Declip stereo mixes with {share:.1%} clipped: gain in SDR", rows)


def adeclip(sounds):
    """The filter is very slow where much is clipped, so both are given only the loudest half second of each sound."""
    for db in (10, 20):
        rows = {}
        for name, clean in sounds.items():
            energy = np.cumsum(np.square(clean, dtype=float))
            loudest = clean[np.argmax(energy[RATE // 2 :] - energy[: -RATE // 2]) :][: RATE // 2]
            gains = declipping_gains(loudest, db, [our_declip, ffmpeg_declip])
            rows[name] = dict(zip(("Scatter", "adeclip"), gains, strict=True))
        report(f"Declip half a second from {db} dB: gain in SDR on the clipped samples", rows)


def cross_faded(before, after, count):
    forward = extrapolate(fit_model(before, 1024), before, count)
    backward = extrapolate(fit_model(after[::-1], 1024), after[::-1], count)[::-1]
    return forward + fade_in(count) * (backward - forward)


def janssen(before, after, count):
    """Gap by gap, with Burg's method, ten times over."""
    signal, missing = np.r_[before, np.zeros(count), after], len(before) + np.arange(count)
    for _ in range(10):
        signal[missing] = interpolate(fit_model(signal, 1024), signal, missing)
    return signal[missing]


def heal(sounds):
    for milliseconds in (20, 50, 80):
        count, rows = RATE * milliseconds // 1000, {}
        for name, clean in sounds.items():
            figures = []
            for start in np.linspace(RATE // 2, len(clean) - RATE, GAPS_IN_A_SOUND).astype(int):
                gap, damaged = slice(start, start + count), clean.copy()
                damaged[gap] = 0
                sides = clean[start - 4096 : start], clean[gap.stop :][:4096]
                healed = ours(damaged, heal={"time": (start / RATE, gap.stop / RATE)})[gap]
                if clean[gap].any():
                    figures.append(
                        [sdr(clean[gap], fill) for fill in (healed, janssen(*sides, count), cross_faded(*sides, count))]
                    )
            rows[name] = dict(
                zip(("Scatter", "Janssen", "Cross-faded prediction"), np.mean(figures, axis=0), strict=True)
            )
        report(f"Heal {milliseconds} ms: SDR in the gap", rows)


def bird():
    """The ambience is the same band, in the quietest fifth of the 0.4 s on either side and after the last chirp."""
    sound = scatter.load(SOUNDS / "bird.ogg")
    for start, end, low, high in CHIRPS:
        healed = scatter.repair(sound, heal={"time": (start, end), "freq": (low, high)})
        for name, each in (("before", sound), ("healed", healed)):
            hz, times, power = scipy.signal.spectrogram(each.samples.T, each.sample_rate, "hann", 512, 384)
            band, inside = power[:, (hz > low) & (hz < high)].sum(axis=(0, 1)), (times > start) & (times < end)
            around = np.quantile(band[~inside & (times > start - 0.4) & (times < end + 0.4)], 0.2)
            lull = band[(times > LULL[0]) & (times < LULL[1])].mean()
            level = band[(times > start + 0.006) & (times < end - 0.006)].mean()
            over = 10 * np.log10(level / np.array([around, lull]))
            print(f"Chirp at {start} s, {name}: {over[0]:+.1f} dB over the ambience, {over[1]:+.1f} over the lull")


def opinion(clean, other):
    """Zimtohrli's mean opinion score, from 1 to 5."""
    import zimtohrli

    return zimtohrli.mos_from_signals(*(soxr.resample(each, RATE, 48000) for each in (clean, other)))


def noise_of(kind, count, random):
    if kind == "rain":
        return np.resize(mono(SOUNDS / "rain.flac")[RATE // 4 : -RATE // 4], count)
    spectrum = np.fft.rfft(random.standard_normal(count))
    hz = np.fft.rfftfreq(count, 1 / RATE)
    return np.fft.irfft(spectrum / np.sqrt(np.maximum(hz, 20)) if kind == "pink" else spectrum, count)


def denoise(sounds):
    """One second of the noise alone comes first. Only Scatter's blind run does not get it."""
    for kind in ("white", "pink", "rain"):
        gains, opinions = {}, {}
        for seed, (name, clean) in enumerate(sounds.items()):
            noise = noise_of(kind, RATE + len(clean), np.random.default_rng(seed))
            noise *= 0.1 * np.linalg.norm(clean) / np.linalg.norm(noise[RATE:])
            noisy = (np.r_[np.zeros(RATE), clean] + noise).astype(np.float32)
            floor = np.clip(10 * np.log10(np.mean(noise**2)), -80, -20)
            sampled = f"asendcmd=0 afftdn sn start,asendcmd=0.9 afftdn sn stop,afftdn=nr=30:nf={floor}"
            peers = [ffmpeg(noisy, each)[RATE:] for each in (sampled, f"afftdn=nr=30:nf={floor}")]
            results = {
                "Untouched": noisy[RATE:],
                "Scatter": ours(noisy, denoise=30, noise=(0, 1))[RATE:],
                "Scatter, blind": ours(noisy[RATE:], denoise=30),
                "afftdn, the better of two": max(peers, key=lambda each: sdr(clean, each)),
            }
            gains[name] = {method: sdr(clean, result) - 20 for method, result in results.items()}
            opinions[name] = {method: opinion(clean, result) for method, result in results.items()}
        report(f"Denoise {kind} noise at 20 dB: gain in SDR", gains)
        report(f"Denoise {kind} noise at 20 dB: Zimtohrli", opinions)


def declick(sounds):
    gains, changes = {}, {}
    for seed, (name, clean) in enumerate(sounds.items()):
        random, clicks = np.random.default_rng(seed), np.zeros(len(clean))
        for start in random.integers(0, len(clean) - 45, 10 * len(clean) // RATE):
            count = random.integers(4, 46)
            clicks[start : start + count] += random.standard_normal(count)
        damaged = mixed(clean, clicks, 20)
        methods = {
            "Scatter": lambda each: ours(each, declick=True),
            "adeclick": lambda each: ffmpeg_after_silence(each, "adeclick"),
        }
        gains[name] = {method: sdr(clean, mend(damaged)) - 20 for method, mend in methods.items()}
        changes[name] = {method: -sdr(clean, mend(clean)) for method, mend in methods.items()}
    report("Declick ten clicks a second at 20 dB: gain in SDR", gains)
    report("Declick: change to the clean sound in dB, where -120 is none", changes)


def dehum(sounds):
    """Twenty harmonics that fall by 6 dB an octave, and wander 0.1 Hz either side of the mains."""
    gains, changes = {}, {}
    for seed, (name, clean) in enumerate(sounds.items()):
        random, mains, times = np.random.default_rng(seed), (50, 60)[seed % 2], np.arange(len(clean)) / RATE
        phase = 2 * np.pi * np.cumsum(mains + 0.1 * np.sin(0.5 * times + seed)) / RATE
        damaged = mixed(clean, sum(np.cos(each * phase + random.uniform(0, 7)) / each for each in range(1, 21)), 20)
        notches = ",".join(f"bandreject=f={mains * each}:t=h:w=2" for each in range(1, 21))
        gains[name] = {
            "Scatter": sdr(clean, ours(damaged, dehum=True)) - 20,
            "bandreject, told the mains": sdr(clean, ffmpeg(damaged, notches)) - 20,
        }
        changes[name] = {"Scatter": -sdr(clean, ours(clean, dehum=True))}
    report("Dehum at 20 dB: gain in SDR", gains)
    report("Dehum: change to the clean sound in dB, where -120 is none", changes)


def song():
    """A stereo song with hiss and hum, of which one sample in a thousand is clipped."""
    source = scatter.load(SOUNDS / "long" / "folk_song.ogg")
    hum = 0.01 * np.sin(2 * np.pi * 50 * np.arange(source.frames) / source.sample_rate) ** 3
    samples = source.samples + hum[:, None] + 0.003 * np.random.default_rng(0).standard_normal(source.samples.shape)
    level = np.quantile(np.abs(samples), 0.999)
    sound = scatter.Sound(samples.clip(-level, level), source.sample_rate)
    for repairs in ({"declip": True}, {"declick": True}, {"dehum": True}, {"denoise": 12}, {"heal": "time=60..60.5"}):
        tracemalloc.start()
        began = time.process_time()
        summary = scatter.repair(sound, **repairs).repairs[-1]
        spent, memory = time.process_time() - began, tracemalloc.get_traced_memory()[1] / sound.samples.nbytes
        tracemalloc.stop()
        print(f"Song: time {spent / sound.seconds:.3f}, memory {memory:.1f} times the samples': {summary}", flush=True)


def history():
    """Twenty heals of the stereo song in a document, and then undoing the last ten."""
    with tempfile.TemporaryDirectory() as scratch:
        song, project = SOUNDS / "long" / "folk_song.ogg", Path(scratch, "song.scatter")
        subprocess.run([sys.executable, "-m", "scatter_app", "analyze", song, "-o", project], check=True)
        document = Document(load_project(project))
    times, memory = [], []
    for start in range(10, 110, 5):
        began = time.process_time()
        document.select(Selection.of(Ranges.of(time=(start, start + 0.05))))
        repairing.commit(document, repairing.repaired(document.project, document.selected, Repair("heal"), no_progress))
        times.append(time.process_time() - began)
        gc.collect()
        memory.append(psutil.Process().memory_info().rss / 2**20)
    began = time.process_time()
    document.go_to(10)
    print(f"A heal: {np.median(times):.2f} s ({min(times[1:]):.2f} to {max(times[1:]):.2f} after the first)")
    print(f"After 5 heals {memory[4]:.0f} MB, after 20 {memory[-1]:.0f}; back ten: {time.process_time() - began:.2f} s")


def main():
    on_sets = {each.__name__: each for each in (declip, adeclip, heal, denoise, declick, dehum)}
    alone = {"stereo": stereo, "bird": bird, "song": song, "history": history}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sqam", type=Path)
    parser.add_argument("parts", nargs="*", default=[*on_sets, *alone])
    parser.add_argument("--seconds", type=float, default=4)
    parser.add_argument("--only", choices=("sqam", "shared"))
    options = parser.parse_args()
    sets = {
        "sqam": {path.stem[4:]: mono(path) for path in sorted(options.sqam.glob("*.wav"))},
        "shared": {path.stem: mono(path, options.seconds) for path in sorted(SOUNDS.glob("*.*"))},
    }
    for part in options.parts:
        if part in alone:
            alone[part]()
            continue
        for name in [options.only] if options.only else sets:
            print(f"--- {name}")
            on_sets[part](sets[name])


if __name__ == "__main__":
    main()
