import pytest

from scatter_app.live.engine import mix
from scatter_app.live.engine.mix import Cue, Intent, Mix, ReaderCache
from scatter_app.rendering.stream import Detail
from tests.support import RATE, scored


@pytest.mark.parametrize(("loop", "kept"), [(None, False), ((0.0, 1.3), True)])
def test_of_a_long_sound_only_a_loop_stays_prepared_behind_the_playhead(sine, monkeypatch, loop, kept):
    monkeypatch.setattr(mix, "_LONGEST_KEPT_SECONDS", 1.4)
    monkeypatch.setattr(mix, "_KEPT_SECONDS", 0.1)
    score = scored(sine, "gain:db=-3")
    playing = Mix(Intent(score, cue=Cue(1.2, score), loop=loop), 0, ReaderCache(RATE, 1), Detail())
    reader = playing.source.reader
    while reader.prepare(0, reader.frames):
        pass
    playing.forget_the_past(0)
    assert not reader.prepare(round(1.15 * RATE), RATE // 10)
    assert reader.prepared_at(0) == kept
