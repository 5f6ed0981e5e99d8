import queue
import threading
from types import SimpleNamespace

import pytest

from scatter_app.document import jobs as module
from scatter_app.runtime.progress import check_in


@pytest.mark.parametrize(("sparing", "at_once"), [(True, {"picture", "save"}), (False, {"picture", "lane", "save"})])
def test_redrawing_leaves_a_core_free_only_while_sound_plays(monkeypatch, sparing, at_once):
    monkeypatch.setattr(module, "cores", lambda: 2)
    posted, done, freed = queue.SimpleQueue(), [], threading.Event()
    jobs = module.Jobs(posted.put, pytest.fail)
    jobs.spare(sparing)
    for number, slot in enumerate(("picture", "picture", "picture", "lane", "save")):
        jobs.submit(slot, lambda _, n=number: freed.wait() and n, done.append, interrupt=False, queues=slot != "save")
    running = {slot for slot in ("picture", "lane", "save") if jobs.busy(slot)}
    freed.set()
    while not jobs.idle:
        posted.get(timeout=60)()
    assert running == at_once
    assert sorted(done) == [0, 2, 3, 4]
    assert not sparing or done.index(3) < done.index(2)


@pytest.mark.parametrize(
    ("cores", "edits", "edits_go_on", "rest"),
    [(2, 2, True, 1.5), (2, 2, False, 0.5), (2, 1, False, 0), (4, 2, True, 0)],
)
def test_on_two_cores_redrawing_rests_while_edits_outrun_it(monkeypatch, cores, edits, edits_go_on, rest):
    clock, posted = SimpleNamespace(now=10.0, perf_counter=lambda: clock.now), queue.SimpleQueue()
    monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(module, "cores", lambda: cores)
    jobs = module.Jobs(posted.put, pytest.fail)
    jobs.spare(True)
    for _ in range(2):
        jobs.submit("picture", lambda _: None, lambda _: None, interrupt=False, queues=True)
    clock.now += 0.5
    for _ in range(edits):
        jobs.edited()
    posted.get(timeout=60)()
    while not jobs.busy("picture") and clock.now < 20:
        assert not jobs.idle
        clock.now += 0.125
        if edits_go_on:
            jobs.edited()
        jobs.spare(True)
    assert clock.now == 10.5 + rest


def test_a_job_that_can_wait_does_so_while_the_controls_move_over_playing_sound(monkeypatch):
    clock = SimpleNamespace(now=10.0, perf_counter=lambda: clock.now)
    monkeypatch.setattr(module, "time", clock)
    jobs = module.Jobs(queue.SimpleQueue().put, pytest.fail)
    jobs.spare(True)
    jobs.edited()
    jobs.submit("notes", lambda _: None, print, can_wait=True)
    assert not jobs.busy("notes")
    clock.now += 3
    jobs.spare(True)
    assert jobs.busy("notes")
    jobs.close()


def test_a_job_that_can_wait_pauses_where_it_reports_once_the_controls_move(monkeypatch):
    clock = SimpleNamespace(now=10.0, perf_counter=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(module, "time", clock)
    posted, moved, ended = queue.SimpleQueue(), threading.Event(), []
    jobs = module.Jobs(posted.put, pytest.fail)
    jobs.spare(True)
    jobs.submit("notes", lambda progress: (moved.wait(), progress(0.5), clock.now)[-1], ended.append, can_wait=True)
    jobs.edited()
    moved.set()
    posted.get(timeout=60)()
    assert ended == [pytest.approx(12, abs=0.11)]


@pytest.mark.parametrize(
    ("moves", "seconds", "drawn"), [(2, 1, ["new"]), (1, 1, ["old", "new"]), (2, 0, ["old", "new"])]
)
def test_a_long_redrawing_stands_still_in_a_drag_and_is_then_given_up(monkeypatch, moves, seconds, drawn):
    clock = SimpleNamespace(now=10.0, perf_counter=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(module, "cores", lambda: 2)
    posted, moved, ended = queue.SimpleQueue(), threading.Event(), []
    jobs = module.Jobs(posted.put, pytest.fail)
    jobs.spare(True)
    jobs.submit("picture", lambda _: (moved.wait(), check_in(), "old")[-1], ended.append, queues=True)
    clock.now += seconds
    for _ in range(moves):
        jobs.edited()
    jobs.submit("picture", lambda _: "new", ended.append, interrupt=False, queues=True)
    moved.set()
    posted.get(timeout=60)()
    clock.now += 60
    jobs.spare(True)
    posted.get(timeout=60)()
    assert ended == drawn
