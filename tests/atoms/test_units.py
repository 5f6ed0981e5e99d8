import pytest

from scatter_app.atoms.units import number_in
from scatter_app.chain.step import Step
from scatter_app.runtime.errors import ScatterError


@pytest.mark.parametrize(
    ("unit", "text", "value"),
    [
        ("×", "150%", 1.5),
        ("×", "136.89 %", 1.3689),
        ("×", "x2", 2),
        ("%", "1.5x", 150),
        ("Hz", "2k", 2000),
        ("Hz", "1.1 kHz", 1100),
        ("Hz", "A4", 440),
        ("s", "1:30", 90),
        ("s", "1:02:03.5", 3723.5),
        ("s", "250 ms", 0.25),
        ("ms", "0.02s", 20),
        ("dB", "−6 dB", -6),
        ("bpm", "120 BPM", 120),
        ("st", "-50 cents", -0.5),
        ("st", "1 oct", 12),
        ("", "1e3", 1000),
    ],
)
def test_units_are_understood(unit, text, value):
    assert number_in(unit, text) == value


def test_steps_take_units_in_values_ranges_and_curves():
    step = Step.parse("gain:db=-6dB@0:01/0@1500ms,time=1:30..2min,freq=..2k")
    assert (step.scope.time, step.scope.freq[1], step.curves["db"].times) == ((90, 120), 2000, (1, 1.5))


@pytest.mark.parametrize("text", ["stretch:factor=3dB", "gain:db=1:30", "pad:seconds=1:75", "gain:db=dB"])
def test_a_unit_of_something_else_is_refused(text):
    with pytest.raises(ScatterError, match="is not a number of"):
        Step.parse(text)
