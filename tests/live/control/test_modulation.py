import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import hilbert

from scatter_app.chain.chain import Chain
from scatter_app.chain.modulation import SHAPE, Lfo
from scatter_app.chain.step import Step
from scatter_app.files.presets import load_preset, save_preset
from scatter_app.files.project import Project, load_project, save_project
from scatter_app.live.control import targets
from scatter_app.live.control.targets import MORPHING, Target
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from tests.support import RATE, analysed, db, tone

PITCH, GAIN = Target(0, "semitones"), Target(0, "db")
MIDDLE = slice(RATE // 4, 5 * RATE // 4)
TIMES = np.arange(MIDDLE.start, MIDDLE.stop) / RATE


def chain_of(*steps, **rest):
    return Chain(tuple(map(Step.parse, steps)), **rest)


def followed(analysis, chain):
    """The level in dB and the pitch in semitones of the 440 Hz sine, against how it was."""
    signal = hilbert(Renderer(Score(analysis, chain)).all()[:, 0])
    hz = np.gradient(np.unwrap(np.angle(signal))) * RATE / (2 * np.pi)
    return 20 * np.log10(np.abs(signal[MIDDLE]) / 0.3), 12 * np.log2(np.maximum(hz[MIDDLE], 1) / 440)


def test_an_lfo_on_pitch_is_a_vibrato(sine):
    chain = targets.with_link(chain_of("pitch:semitones=2", lfos=(Lfo(hz=4),)), PITCH, lfo=1, depth=0.5)
    level, pitch = followed(sine, chain)
    assert np.abs(pitch - 2 - 0.5 * np.sin(2 * np.pi * 4 * TIMES)).max() < 0.1
    assert np.abs(level).max() < 1


def test_an_lfo_by_tempo_on_gain_is_a_tremolo(sine):
    chain = chain_of("gain:db=-6", lfos=(Lfo(beats=0.25, phase=90),), tempo=90)
    level, _ = followed(sine, targets.with_link(chain, GAIN, lfo=1, depth=6))
    assert np.abs(level + 6 - 6 * np.cos(2 * np.pi * 6 * TIMES)).max() < 0.5


def test_an_lfo_on_the_residual():
    noise = analysed(0.1 * np.random.default_rng(0).normal(size=RATE), max_atoms=1)
    chain = targets.with_link(Chain(lfos=(Lfo("square"),)), Target(None, "residual"), lfo=1, depth=0.5)
    samples = Renderer(Score(noise, chain)).all()
    assert db(samples[2000:20000]) - db(samples[24000:42000]) == pytest.approx(20 * np.log10(3), abs=0.5)


@pytest.mark.parametrize("shape", SHAPE.options)
def test_every_shape_swings_both_ways_within_the_range(shape):
    chain = chain_of("filter:hz=8000", lfos=(Lfo(shape, 5),))
    chain = targets.with_link(chain, Target(0, "hz"), lfo=1, depth=2)
    swing = chain.automation(chain.steps[0])["hz"]
    values = swing.at(np.linspace(-1, 20, 9001))
    assert (values.min(), values.max()) == pytest.approx((2000, 20000), rel=0.1)
    assert (min(swing.values), max(swing.values)) == (2000, 20000)


@pytest.fixture
def morphable():
    """From no change to 4 semitones up and 4 times as long, where a gain step comes in too."""
    chain = targets.with_snapshot(chain_of("pitch", "stretch:factor=1"), "a")
    for target, value in ((PITCH, 4), (Target(0, "formants"), True), (Target(1, "factor"), 4)):
        chain = targets.with_value(chain, target, value)
    return targets.with_snapshot(chain.added(Step.parse("gain:db=-12")), "b")


def test_a_morph_glides_numbers_switches_the_rest_and_brings_steps_in(morphable):
    def at(percent):
        pitch, stretch, gain = targets.with_value(morphable, MORPHING, percent).steps
        return (
            pitch.values["semitones"],
            pitch.values["formants"],
            stretch.values["factor"],
            gain.values["db"],
            gain.bypass,
        )

    assert at(0) == (0, False, 1, -12, True)
    assert at(25) == pytest.approx((1, False, 2**0.5, -3, False))
    assert at(100) == (4, True, 4, -12, False)


def test_an_lfo_on_the_morph_is_heard_in_an_export(sine, morphable):
    chain = targets.with_value(replace(morphable.removed(1), lfos=(Lfo("triangle", 0.5),)), MORPHING, 50)
    chain = targets.with_value(targets.with_link(chain, MORPHING, lfo=1, depth=50), Target(0, "formants"), False)
    level, pitch = followed(sine, chain)
    part = np.interp(TIMES, (0, 0.5, 1.5), (0.5, 1, 0))
    assert np.abs(pitch - 4 * part).max() < 0.15
    assert np.abs(level + 12 * part).max() < 0.7


def test_links_are_stored_in_projects_and_presets(sine, morphable, tmp_path):
    chain = replace(morphable, lfos=(Lfo("drift", 3), Lfo("fall", beats=2 / 3)), tempo=97)
    chain = targets.with_link(chain, PITCH, lfo=2, depth=-1.5, cc=74, pad="y", low=-12, high=12)
    chain = targets.with_link(targets.with_value(chain, MORPHING, 30), MORPHING, cc=1)
    save_preset(chain, tmp_path / "x.json")
    save_project(Project(sine, chain), tmp_path / "x.scatter")
    assert load_preset(tmp_path / "x.json") == load_project(tmp_path / "x.scatter").chain == chain


def test_links_stay_with_their_step_and_their_lfo():
    slow = targets.with_link(chain_of("gain", lfos=(Lfo(hz=0.1),)), GAIN, lfo=1, depth=3)
    fast = targets.with_link(chain_of("pitch", lfos=(Lfo(hz=7),)), PITCH, lfo=1, depth=1)
    chain = slow.followed_by(fast).moved(1, 0)
    assert [each.rate for step in chain.steps for each in chain.automation(step).values()] == [7, 0.1]
    chain = targets.without_lfo(chain, 1)
    assert [each.rate for step in chain.steps for each in chain.automation(step).values()] == [7]


def test_a_changed_lfo_is_not_lent_from_the_last_score():
    analysis = analysed(tone(440, 0.3))
    chain = targets.with_link(chain_of("gain", lfos=(Lfo(hz=2),)), GAIN, lfo=1, depth=6)
    first, faster = Score(analysis, chain), replace(chain, lfos=(Lfo(hz=9),))
    assert np.array_equal(Renderer(Score(analysis, faster, first)).all(), Renderer(Score(analysis, faster)).all())


@pytest.mark.parametrize(
    ("links", "lfos", "cause"),
    [
        ({"semitones": {"lfo": 1, "depth": 1}}, [], "follows LFO 1, but the chain has 0"),
        ({"mode": {"lfo": 1}}, [{}], "mode cannot have 'lfo'"),
        ({"semitones": {"cc": 128}}, [], "cc=128 is out of range"),
        ({"semitones": {"a": "high"}}, [], "is not a number"),
        ({"semitones": 3}, [], "a link is a table"),
        ({"tone": {}}, [], "'tone' cannot be linked"),
        ([], [], "links must be a table"),
        ({}, [{"shape": "wobble"}], "shape=wobble is not one of"),
        ({}, [{"speed": 1}], "an LFO is a table"),
        ({}, 5, "lfos must be a list"),
    ],
)
def test_bad_links_name_their_cause(links, lfos, cause, tmp_path):
    preset = {"format": "scatter-preset", "version": 1, "lfos": lfos, "steps": [{"step": "pitch", "links": links}]}
    (tmp_path / "x.json").write_text(json.dumps(preset))
    with pytest.raises(ScatterError, match=cause):
        load_preset(tmp_path / "x.json")
