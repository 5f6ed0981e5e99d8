from types import SimpleNamespace

import pytest

from scatter_app.live.engine import overload as module
from scatter_app.live.engine.overload import AIMED_LOAD, Overload


@pytest.fixture
def seconds_until_more(monkeypatch):
    """Plays at a load of 0.2 until more atoms are asked for."""
    clock = SimpleNamespace(now=0.0, perf_counter=lambda: clock.now)
    monkeypatch.setattr(module, "time", clock)

    def play(overload):
        began = clock.now
        while overload.kept == overload.heard and clock.now < began + 100:
            clock.now += 0.25
            overload.measure(0.05, 0.25)
        return clock.now - began

    return play


def test_two_render_threads_that_find_the_same_overload_drop_atoms_once():
    overload = Overload()
    assert not overload.too_much(AIMED_LOAD - 0.01, 1)
    assert overload.too_much(2, 1)
    assert overload.too_much(2, 1)
    assert 0.5 * AIMED_LOAD < 2 * overload.kept < AIMED_LOAD


def test_atoms_that_cannot_come_back_are_tried_less_and_less_often(seconds_until_more):
    overload, waits = Overload(), []
    overload.kept = overload.heard = 0.1
    for _ in range(3):
        waits.append(seconds_until_more(overload))
        assert overload.kept > 0.1
        overload.refuse_more()
    assert waits[2] > 1.5 * waits[1] > 2.25 * waits[0]
    overload.start_afresh()
    assert seconds_until_more(overload) < waits[1]


def test_after_running_dry_atoms_come_back_later_each_time(seconds_until_more):
    overload, waits = Overload(), []
    for _ in range(3):
        overload.kept = overload.heard = 1.0
        overload.measure(0.5, 0.25, starving=True)
        overload.heard = overload.kept
        waits.append(seconds_until_more(overload))
    assert waits[2] > 1.5 * waits[1] > 2.25 * waits[0] > 2.25 * 2
