import json
import math

import pytest

from scatter_app.atoms.book import Kind
from scatter_app.atoms.scope import Scope
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.runtime.errors import ScatterError


def test_a_typed_step_is_read():
    step = Step.parse(" Pitch: semitones=−7, kind=tonal+residual, freq=..800, time=1..2.5, seed=3")
    assert step.values["semitones"] == -7
    assert step.scope == Scope(time=(1, 2.5), freq=(-math.inf, 800), kind=frozenset({Kind.TONAL, Kind.RESIDUAL}))
    assert step.seed == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pich", "did you mean 'pitch'"),
        ("", "the steps are"),
        ("pitch:semitone=1", "did you mean 'semitones'"),
        ("pitch:7", "'7' is not key=value"),
        ("pitch:semitones=49", r"out of range \(-48 to 48 st\)"),
        ("pitch:semitones=nan", "out of range"),
        ("pitch:semitones=1,5", "1,5 is not a number"),
        ("pitch:semitones=1,semitones=2", "given twice"),
        ("pitch:semitones=0@0/99@1", "out of range"),
        ("pitch:semitones=0@", "is not a curve"),
        ("pitch:mode=best", "not one of coherent, naive"),
        ("move:seconds=0@0/1@1", "cannot follow a curve"),
        ("keep:freq=800", "is not a range"),
        ("keep:freq=800..100", "from low to high"),
        ("keep:kind=loud", "is not tonal"),
        ("mutate", "needs into=FILE"),
        ("mutate:into=absent.wav", "absent.wav"),
        ("jitter:seed=-1", "out of range"),
    ],
)
def test_a_bad_step_names_its_fault(text, message):
    with pytest.raises(ScatterError, match=message):
        Step.parse(text)


def test_a_chain_survives_json():
    texts = ("stretch:factor=1@0/2@1,bypass=on", "jitter:seed=9,level=-40..,kind=transient")
    chain = Chain(tuple(map(Step.parse, texts)), residual=0.5)
    assert Chain.from_json(json.loads(json.dumps(chain.to_json(), allow_nan=False))) == chain
