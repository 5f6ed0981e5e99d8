"""What holds for every transform, on its defaults and on settings drawn from its declaration."""

from dataclasses import replace

import numpy as np
import pytest

from scatter_app.atoms.book import FOUND_COLUMNS
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.synthesis import synthesize, synthesize_all
from scatter_app.chain.registry import TRANSFORMS
from scatter_app.chain.step import Step
from scatter_app.rendering.renderer import Renderer
from scatter_app.transform_kit.curve import Curve
from scatter_app.transform_kit.parameters import Choice, Number, SoundFile, Switch
from tests.support import RATE, analysed, db, heard, scored

NAMES = [name for name, transform in TRANSFORMS.items() if transform.group not in ("Edit", "Timeline")]
"""The steps of the timeline act on all that sounds at a time, and have test_timeline.py."""
NEUTRAL = {
    "balance": "",
    "bleed": "factor=1,spread=1",
    "cavities": "amount=0",
    "coalesce": "amount=0",
    "evaporate": "amount=0",
    "filter": "depth=0",
    "formant": "",
    "gain": "",
    "jitter": "ms=0,cents=0",
    "keep": "",
    "loudest": "action=remove,time=5..6,freq=..-1",
    "move": "",
    "multiply": "density=1",
    "mutate": "amount=0,into={}",
    "mute": "freq=30000..",
    "pitch": "",
    "reverse": "bypass=on",
    "scramble": "amount=0",
    "shift": "",
    "snap": "amount=0",
    "spatialize": "bypass=on",
    "speed": "",
    "stretch": "",
    "substitute": "morph=0",
    "tune": "amount=0",
}


def drawn_step(name, seed, other_file, curves=False):
    """Numbers go up to a quarter of the way to either end of their range, which keeps the sounds short."""
    random = np.random.default_rng([seed, *name.encode()])

    def number(each):
        end, part = random.choice([each.low, each.high]), random.uniform(0.05, 0.25)
        value = each.default * (end / each.default) ** part if each.log else each.default + (end - each.default) * part
        return round(value) if each.whole else value / 1000 if (name, each.name) == ("move", "seconds") else value

    values, drawn = {}, {}
    for each in TRANSFORMS[name].parameters:
        if isinstance(each, Number):
            values[each.name] = number(each)
            if curves and each.continuous:
                drawn[each.name] = Curve((0.1, 0.5, 0.9), tuple(number(each) for _ in range(3)))
        elif isinstance(each, Choice):
            values[each.name] = random.choice(each.options)
        elif isinstance(each, Switch):
            values[each.name] = each.name != "ripple" and random.random() < 0.5
        elif isinstance(each, SoundFile):
            values[each.name] = other_file
    return Step(name, values, seed=seed, curves=drawn)


@pytest.mark.parametrize("name", NAMES)
def test_neutral_settings_change_nothing(name, piece, other_file):
    assert np.array_equal(heard(piece, f"{name}:{NEUTRAL[name].format(other_file)}"), heard(piece))


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"keep", "mutate", "spatialize"}))
def test_atoms_out_of_scope_are_untouched(name, piece, other_file):
    step = replace(drawn_step(name, 1, other_file), scope=Scope(time=(0.4, 0.8), freq=(1000, np.inf), edges="atoms"))
    outside, after = piece.book.take(~step.scope.mask(piece.book)), scored(piece, step).book
    assert 0 < len(outside) < len(piece.book)
    after = after.take(np.isin(after.id, outside.id))
    for column in FOUND_COLUMNS:
        assert np.array_equal(getattr(after, column), getattr(outside, column))


@pytest.mark.parametrize("seed", [2, 3])
@pytest.mark.parametrize("name", NAMES)
def test_blocks_and_groups_do_not_matter(name, seed, piece, other_file):
    step = drawn_step(name, seed, other_file, curves=seed == 3)
    if seed == 2:
        step = replace(step, scope=Scope(time=(0.2, 0.7)))
    whole = heard(piece, step)
    assert np.isfinite(whole).all()
    assert np.abs(whole).max() < 1e3
    renderer = Renderer(scored(piece, Step.from_json(step.to_json())))
    starts = range(0, len(whole), 1777)
    blocks = [renderer.read(start, 1777) for start in reversed(starts)]
    assert np.array_equal(np.concatenate(blocks[::-1])[: len(whole)], whole)

    # No group is left out because its reach was misjudged, and the Python API's book is what is heard.
    everything = synthesize_all(renderer.score.sounding(-np.inf, np.inf), 0, len(whole), RATE, whole.shape[1])
    assert np.array_equal(everything, whole)
    pictured = synthesize(renderer.score.heard_book(), 0, len(whole))
    assert np.allclose(pictured, heard(piece, step, residual=0), atol=1e-5 * max(np.abs(whole).max(), 1))


@pytest.fixture(scope="module")
def related(phrase):
    return analysed(phrase[10000:30000, None] * [1, 1, -1, 0], srr=15)


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"mutate", "spatialize"}))
def test_channel_relations_survive(name, related, other_file):
    samples = heard(related, drawn_step(name, 4, other_file) if name != "mute" else "mute:freq=..1000")
    left, same, opposite, silent = samples.T
    assert left.any()
    assert db(same - left) < db(left) - 100
    assert db(opposite + left) < db(left) - 100
    assert not silent.any()


@pytest.mark.parametrize("name", [name for name in NAMES if TRANSFORMS[name].random and name != "substitute"])
def test_another_seed_sounds_different(name, piece, other_file):
    step = Step(name, {"into": other_file} if name == "mutate" else {})
    assert not np.array_equal(heard(piece, step), heard(piece, replace(step, seed=1)))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("samples", [[0.5], np.zeros(300)], ids=["one sample", "silence"])
def test_extremes_on_next_to_nothing(name, samples, other_file):
    analysis, numbers = analysed(samples), [each for each in TRANSFORMS[name].parameters if isinstance(each, Number)]
    for end in ("low", "high"):
        step = drawn_step(name, 5, other_file).with_values(**{each.name: getattr(each, end) for each in numbers})
        renderer = Renderer(scored(analysis, step))
        assert renderer.frames >= 1
        assert np.abs(renderer.read(0, 2000)).max() < 1e6
