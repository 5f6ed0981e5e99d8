from dataclasses import replace

import pytest

from scatter_app.chain.step import Step
from scatter_app.live.engine import mix
from scatter_app.live.engine.mix import Cue, Intent, Mix, ReaderCache
from scatter_app.rendering.score import Score
from scatter_app.rendering.stream import Detail
from tests.support import RATE, between, db, scored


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


def test_what_was_heard_in_full_outlives_the_draft_of_the_next_edit(sine, monkeypatch):
    before, readers = scored(sine, "pitch:semitones=2,time=0.3..0.6"), ReaderCache(RATE, 1)
    erasing = replace(Step.parse("mute:time=0.4..0.5"), edit=True)
    after, cue = Score(sine, before.chain.added(erasing), before), Cue(0.3, before)
    playing = Mix(Intent(before, cue=cue), 0, readers, Detail())
    while playing.prepare(0, RATE // 2):
        pass
    readers.keep_for(playing.intent, playing.readers)
    assert playing.is_edited_by(Intent(after, cue=cue))
    assert not playing.is_edited_by(Intent(after, cue=Cue(0.3, before)))
    playing = Mix(Intent(after, cue=cue), 0, readers, Detail(draft=True), playing)
    readers.keep_for(playing.intent, playing.readers)
    monkeypatch.setattr(type(before.chain.steps[0].transform), "apply", None)
    samples = Mix(playing.intent, 0, readers, Detail()).read(0, RATE // 4)
    assert db(between(samples, 0.11, 0.19)) < db(between(samples, 0, 0.09)) - 60
