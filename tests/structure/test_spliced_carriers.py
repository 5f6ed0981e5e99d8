import numpy as np
import pytest

from scatter_app.atoms.sound import Sound
from scatter_app.runtime.progress import no_progress
from scatter_app.structure import spliced_carriers as splicing
from scatter_app.structure.tracing.trace import find_carriers
from tests.faults import hiss
from tests.support import RATE, hit, tone

HELD = tone(440, 7) + tone(1234, 7, 0.1) + hit(3.3, 7) + hit(5, 7) + hiss(7, 1e-3)


@pytest.mark.parametrize("time", [0.1, 3, 6.8])
def test_carriers_are_traced_only_around_a_change_and_go_on_through_the_seams(time, monkeypatch):
    before, sound = Sound(HELD + tone(3000, 7, 2, time, 0.1), RATE), Sound(HELD, RATE)
    traced = []
    monkeypatch.setattr(splicing, "find_carriers", lambda part, _: traced.append(part.seconds) or find_carriers(part))
    spliced = splicing.spliced_carriers(
        find_carriers(before), before, sound, np.array([[time, time + 0.1]]), no_progress
    )
    assert sum(traced) < 5.2
    whole, times = find_carriers(sound), np.arange(0.05, 6.95, 0.01)
    assert spliced.onsets == pytest.approx(whole.onsets, abs=1e-3)
    assert len(spliced.pitch) == len(whole.pitch)
    for hz in (440, 1234):
        got, wanted = (each.at(times, np.full(len(times), hz), 0.2) for each in (spliced, whole))
        assert np.diff(got["carrier_phase"]) == pytest.approx(np.diff(wanted["carrier_phase"]), abs=0.05)
        assert spliced.level[got["carrier"]] == pytest.approx(whole.level[wanted["carrier"]], abs=0.05)
        assert len(set(spliced.line[got["carrier"]])) == len(set(whole.line[wanted["carrier"]]))
