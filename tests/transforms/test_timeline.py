"""Cutting, fading, stretching with ripple, tails, clips and loops."""

from dataclasses import replace

import numpy as np
import pytest

from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import synthesize, synthesize_all
from scatter_app.chain.step import Step
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.structure.analysis import analyze_as_loop
from scatter_app.transform_kit.fading import CURVES
from tests.support import RATE, analysed, band_db, between, cents, db, heard, hit, peak_hz, scored, tone

SEAM = round(0.01 * RATE)


def with_flags(analysis, *steps, **flags):
    return Renderer(Score(analysis, replace(scored(analysis, *steps).chain, **flags))).all()[:, 0]


def drawn_splices(random, frames):
    """Some steps, and for each frame of their result the frame of the source that it is, or -1 for silence."""
    steps, origin = [], np.arange(frames)
    for name in random.choice(["cut", "trim", "pad"], 6, p=[0.45, 0.15, 0.4]):
        length = int(random.integers(1, len(origin) // 3)) if name != "trim" else len(origin) * 3 // 4
        first = int(random.choice([0, len(origin) - length, *random.integers(0, len(origin) - length, 4)]))
        if name == "pad":
            first = len(origin) if first + length == len(origin) else first
            steps.append(f"pad:seconds={length / RATE},at={first / RATE}")
            origin = np.insert(origin, first, np.full(length, -1))
        else:
            steps.append(f"{name}:time={first / RATE}..{(first + length) / RATE}")
            part = slice(first, first + length)
            origin = origin[part] if name == "trim" else np.delete(origin, part)
    return steps, origin


@pytest.mark.parametrize("seed", range(12))
def test_any_splices_are_the_same_slicing_in_numpy(seed, piece, phrase):
    steps, origin = drawn_splices(np.random.default_rng(seed), len(phrase))
    score = scored(piece, *steps)
    result, wanted = Renderer(score).all()[:, 0], np.r_[phrase, 0][origin]
    assert len(result) == len(wanted)
    seams = np.r_[False, (np.diff(origin) != 1) & (origin[1:] + origin[:-1] > -2)] | (np.arange(len(origin)) == 0)
    seams[-1] = True
    clear = np.convolve(seams, np.ones(2 * SEAM + 1), "same") == 0
    # A seam that a later cut ends beside, or takes the middle out of, is no further away than a crossfade lasts.
    assert np.abs(result - wanted)[clear].max() < 1e-3 * np.abs(phrase).max()

    pictured = synthesize(score.book, 0, len(result))
    assert np.allclose(pictured, heard(piece, *steps, residual=0), atol=1e-5)
    middle = slice(len(result) // 2, len(result) // 2 + 500)
    near = score.book_between(middle.start / RATE, middle.stop / RATE)
    assert np.allclose(synthesize(near, middle.start, 500), pictured[middle], atol=1e-5)
    kept = np.flatnonzero(clear & (origin >= 0))[::997]
    assert np.allclose([score.to_source(frame / RATE) for frame in kept], origin[kept] / RATE, atol=1e-6)


def test_a_seam_is_crossfaded_and_an_attack_at_it_is_whole(steady):
    joined = heard(steady, "cut:time=0.5..0.7511")[:, 0]
    assert np.abs(np.diff(joined)).max() < 1.1 * np.abs(np.diff(tone(443.7, 2))).max()
    struck = hit(0.3, 1) + hit(0.6, 1, seed=1)
    result = heard(analysed(struck), "cut:time=0.3..0.6")[:, 0]
    assert db(result - np.r_[np.zeros(round(0.3 * RATE)), between(struck, 0.6, 1)]) < db(struck) - 60


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("cut:time=5..6", "lies outside the sound, which lasts 1.000 s"),
        ("trim:time=..-1", "lies outside the sound"),
        ("cut:time=0..", "leave nothing"),
        ("cut", "as in time=1..2.5"),
        ("trim:time=0.5..0.5", "shorter than a sample"),
        ("cut:time=0.1..0.2,freq=..800", "freq= cannot limit it"),
        ("pad:at=3", "outside the sound"),
        ("pad:time=0.1..0.2", "takes no scope"),
        ("stretch:factor=2,ripple=on,time=4..", "outside the sound"),
        ("retime:markers=0.6@0.3/0.5@0.4", "0.5@0.4 crosses the one at 0.6@0.3"),
        ("retime:markers=1.5@0.5", "outside the sound"),
        ("tempo:bpm=100", "no steady beat"),
        ("quantize", "no steady beat"),
        ("clip", "needs sound=FILE"),
    ],
)
def test_bad_steps_name_the_cause(step, cause, piece):
    with pytest.raises(ScatterError, match=cause):
        scored(piece, step)


@pytest.mark.parametrize(("rise", "fall"), [(0.3, 0.6), (0.02, 0.05)])
@pytest.mark.parametrize("curve", CURVES)
def test_fades_follow_their_curve(curve, rise, fall, piece, phrase):
    times = np.arange(len(phrase)) / RATE
    gain = CURVES[curve](np.minimum(times / rise, 1)) * CURVES[curve](np.minimum((1 - times) / fall, 1))
    error = heard(piece, f"fade:rise={rise},fall={fall},curve={curve}")[:, 0] - phrase * gain
    assert db(error) < db(phrase) - 40
    assert np.abs(between(error, rise + 0.003, 0.997 - fall)).max() < 1e-4


def test_a_fade_with_a_scope_leaves_the_rest(steady):
    result, source = heard(steady, "fade:fall=0.5,time=0.5..1")[:, 0], tone(443.7, 2)
    assert db(between(result, 0.97, 0.995)) < db(source) - 25
    assert np.allclose(between(result, 1.003, 2), between(source, 1.003, 2), atol=1e-4)


@pytest.mark.parametrize("factor", [0.6, 1.3689, 2])
def test_a_rippling_stretch_pushes_what_follows_and_has_no_dip(factor, steady):
    result, source = heard(steady, f"stretch:factor={factor},time=0.5..1.3,ripple=on")[:, 0], tone(443.7, 2)
    assert len(result) == len(source) + round(0.8 * RATE * factor) - round(0.8 * RATE)
    assert np.allclose(between(result, 0, 0.49), between(source, 0, 0.49), atol=1e-4)
    assert np.allclose(result[-round(0.69 * RATE) :], source[-round(0.69 * RATE) :], atol=1e-4)
    assert abs(cents(peak_hz(between(result, 0.5, 0.5 + 0.8 * factor)), 443.7)) < 8
    power = np.convolve(result**2, np.ones(199) / 199, "valid")[2000:-2000]
    assert 10 * np.log10(power.max() / power.min()) < 1


@pytest.mark.parametrize(
    "steps",
    [
        ["stretch:factor=2.5,time=0.2..0.6,ripple=on"],
        ["stretch:factor=1@0.2/3@0.6,time=0.2..0.6,ripple=on"],
        ["cut:time=0.1..0.25", "retime:markers=0.2@0.2/0.5@0.35/0.6@0.6", "fade:fall=0.3"],
        ["tempo:bpm=100,source=120", "quantize:grid=8,swing=50"],
    ],
)
def test_blocks_and_groups_do_not_matter(steps, piece):
    whole = heard(piece, *steps)
    renderer = Renderer(scored(piece, *(Step.from_json(Step.parse(step).to_json()) for step in steps)))
    blocks = [renderer.read(start, 1777) for start in reversed(range(0, len(whole), 1777))]
    assert np.array_equal(np.concatenate(blocks[::-1])[: len(whole)], whole)
    assert np.array_equal(synthesize_all(renderer.score.sounding(-np.inf, np.inf), 0, len(whole), RATE, 1), whole)


def test_effects_ring_past_the_end_and_nothing_else_does():
    analysis = analysed(tone(500, 0.5))
    short, rung = with_flags(analysis, "bleed:factor=8"), with_flags(analysis, "bleed:factor=8", tail=True)
    assert np.array_equal(rung[: len(short)], short)
    assert db(between(rung, 0.5, 0.7)) > db(short) - 12
    assert db(rung[-2000:]) < db(short) - 55
    assert len(with_flags(analysis, "pitch:semitones=3", "gain:db=-3", tail=True)) == len(short)
    assert len(with_flags(analysis, "bleed:factor=8", "trim:time=..0.8", tail=True)) == round(0.8 * RATE)


def test_a_clip_of_another_rate_is_placed_trimmed_faded_and_panned(piece, phrase, other_file):
    result = heard(piece, f"clip:at=0.8,start=0.1,end=0.5,fall=0.2,pan=100,sound={other_file}")
    assert result.shape == (round(1.2 * RATE), 2)
    assert np.allclose(result[:, 0], np.r_[phrase, np.zeros(len(result) - RATE)], atol=1e-4)
    times = np.arange(len(result)) / RATE
    wanted = 0.3 * np.sin(2 * np.pi * 1000 * (times - 0.7)) * (times >= 0.8) * np.minimum((1.2 - times) / 0.2, 1)
    assert db(between(result[:, 1] - result[:, 0] - wanted, 0.8, 1.2)) < db(between(wanted, 0.8, 1.2)) - 40
    assert band_db(between(result[:, 1] - result[:, 0], 0, 0.795), 900, 1100) < -100


@pytest.fixture(scope="module")
def loop():
    times = np.arange(RATE // 2) / RATE
    return analyze_as_loop(
        Sound(0.3 * np.sin(2 * np.pi * 220 * times + 1) + 0.2 * np.cos(2 * np.pi * 554 * times), RATE), Settings()
    )


def test_an_untouched_loop_is_its_source(loop):
    assert np.allclose(with_flags(loop, as_loop=True), loop.sound.samples[:, 0], atol=1e-4)


@pytest.mark.parametrize(
    "step", ["stretch:factor=2", "stretch:factor=1.37", "pitch:semitones=3", "bleed:factor=10", "trim:time=0.1..0.33"]
)
def test_a_loop_still_loops(step, loop):
    result = with_flags(loop, step, as_loop=True)
    assert len(result) == scored(loop, step).frames()
    bends = np.abs(np.diff(np.roll(result, len(result) // 2), 2))
    at_seam = np.abs(np.arange(len(bends)) - len(result) // 2) < 20
    assert bends[at_seam].max() < 1.1 * bends[~at_seam].max()
    if step.startswith(("stretch", "pitch")):
        power = np.convolve(np.roll(result, len(result) // 2) ** 2, np.hanning(1500), "valid")
        assert 10 * np.log10(power.max() / power.min()) < 1
