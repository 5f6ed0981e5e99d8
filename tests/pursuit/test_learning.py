import numpy as np
import pytest
import soundfile

import scatter_app as scatter
from scatter_app.atoms.sound import Sound
from scatter_app.files.dictionaries import chosen_dictionary
from scatter_app.pursuit.dictionary import Block, Dictionary
from scatter_app.pursuit.run import measured_srr, pursue
from scatter_app.pursuit.settings import Settings
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import no_progress
from tests.support import RATE


def struck(hz, start, seconds=0.5):
    age = np.arange(round(seconds * RATE)) / RATE - start
    return 0.5 * (age >= 0) * np.exp(-np.abs(age) / 0.03) * np.sin(2 * np.pi * hz * age)


def test_atoms_learned_from_a_folder_are_its_tones_and_save_atoms(tmp_path):
    for hz in (333.3, 1234.5):
        soundfile.write(tmp_path / f"{hz}.wav", struck(hz, 0, 0.3), RATE)
    (tmp_path / "broken.wav").write_text("no sound")
    (tmp_path / "few.toml").write_text(
        'format = "scatter-dictionary"\nversion = 1\n[[block]]\ntype = "gabor"\n[[block]]\ntype = "learned"\ncount = 2'
    )
    dictionary = chosen_dictionary(tmp_path / "few.toml", tmp_path, no_progress)
    shapes, seconds, pitches = zip(*sorted(dictionary.blocks[1]["atoms"], key=lambda atom: atom.hz), strict=True)
    assert shapes == ("damped", "damped")
    assert seconds == pytest.approx([0.24, 0.24], rel=0.05)
    assert pitches == pytest.approx([333.3, 1234.5], abs=0.2)
    sound = Sound(struck(333.3, 0.0511) + struck(1234.5, 0.1234) + struck(333.3, 0.25), RATE)
    assert len(pursue(sound, Settings(srr=20, dictionary=dictionary))) < len(pursue(sound, Settings(srr=20))) / 4


def test_a_block_without_atoms_learns_from_the_sound_in_every_channel():
    sound, seen = Sound(np.c_[struck(500, 0, 0.3), struck(777, 0, 0.3)], RATE), []
    book = pursue(sound, Settings(srr=20, dictionary=Dictionary((Block.of("learned", count=2),))), seen.append)
    assert sorted(book.frequency) == pytest.approx([500, 777], abs=0.2)
    assert measured_srr(sound, book) >= 20
    assert seen == sorted(seen)


def test_a_folder_that_cannot_teach_is_named(tmp_path):
    sound = Sound(struck(500, 0), RATE)
    with pytest.raises(ScatterError, match="holds no sound files"):
        scatter.decompose(sound, learn_from=tmp_path)
    soundfile.write(tmp_path / "silent.wav", np.zeros(100), RATE)
    with pytest.raises(ScatterError, match="all silent or unreadable"):
        scatter.decompose(sound, learn_from=tmp_path)
    with pytest.raises(ScatterError, match="no learned block"):
        scatter.decompose(sound, dictionary="tonal", learn_from=tmp_path)
