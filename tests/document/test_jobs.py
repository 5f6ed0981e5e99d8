import queue
import threading

import pytest

from scatter_app.document import jobs as module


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
