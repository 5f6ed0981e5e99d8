import pytest

from scatter_app.document import jobs


def test_the_time_left_goes_by_the_recent_pace(monkeypatch):
    job = jobs.Job(print, print, "Work")
    for second in range(11):
        monkeypatch.setattr(jobs.time, "perf_counter", lambda second=second: second)
        job.report(0.3 + 0.01 * second)
        assert (job.seconds_left is None) == (second < 3)
    assert job.seconds_left == pytest.approx(60)
