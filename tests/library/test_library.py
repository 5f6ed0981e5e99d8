import json
import os
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
import soundfile

import scatter_app as scatter
from scatter_app.cli.main import main
from scatter_app.library import indexing
from scatter_app.library.index import index_path
from scatter_app.library.indexing import update_library
from scatter_app.runtime.errors import Cancelled
from tests.instruments import KINDS, played, write_library


@pytest.fixture
def folder(tmp_path):
    return write_library(tmp_path.resolve() / "sounds")


@pytest.fixture
def reads(monkeypatch):
    """The names of the files that indexing reads."""
    names, stream = [], indexing.stream_sound
    monkeypatch.setattr(indexing, "stream_sound", lambda path: names.append(path.name) or stream(path))
    return names


def ranking(folder, kind="reed"):
    matches = scatter.similar(scatter.Sound(played(kind, 3, 22050), 22050), folder)
    return {match.path.name: match.similarity for match in matches}


def test_other_notes_of_an_instrument_come_first_at_any_rate(folder):
    for kind in KINDS:
        names, values = zip(*ranking(folder, kind).items(), strict=True)
        assert set(names[:2]) == {f"{kind}1.wav", f"{kind}2.wav"}
        assert 1 >= values[1] > 2 * values[2] >= 0


def drum(hz, noise, decay, seed):
    times, random = np.arange(round(8 * decay * 16000)) / 16000, np.random.default_rng(seed)
    rattle = scipy.signal.lfilter([1, -0.5 if hz else -1], [1], random.normal(size=len(times)))
    return 0.2 * (np.sin(2 * np.pi * hz * times) + noise * rattle) * np.exp(-times / decay)


def test_a_hit_finds_its_own_kind_at_another_pitch_and_nothing_scores_nothing(tmp_path):
    kinds = {"kick": (60, 0.002, 0.06), "snare": (200, 0.4, 0.05), "hat": (0, 1, 0.02), "cymbal": (0, 1, 0.4)}
    kinds |= {"block": (900, 0.002, 0.02), "bell": (900, 0, 0.4)}
    for kind, shape in kinds.items():
        soundfile.write(tmp_path / f"{kind}.wav", drum(*shape, 0), 16000, "FLOAT")
    for kind, (hz, noise, decay) in kinds.items():
        matches = scatter.similar(scatter.Sound(drum(1.2 * hz, noise, 0.8 * decay, 1), 16000), tmp_path)
        assert matches[0].path.stem == kind
        assert matches[0].similarity > 0.3
        assert matches[-1].similarity > 0.01


def test_an_index_of_version_1_keeps_its_dictionary_and_gains_the_timbres(folder, reads):
    index_path(folder).parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(Path(__file__).parents[1] / "fixtures" / "library-version-1.sqlite", index_path(folder))
    with closing(sqlite3.connect(index_path(folder))) as database, database:
        for path, stamp in indexing._stamps(folder, {}, lambda _: None).items():
            database.execute("UPDATE sounds SET stamp = ? WHERE path = ?", (stamp, path.name.encode()))
        dictionary = database.execute("SELECT * FROM dictionary").fetchall()
    assert set(list(ranking(folder))[:2]) == {"reed1.wav", "reed2.wav"}
    assert len(ranking(folder)) == len(reads) == 6
    with closing(sqlite3.connect(index_path(folder))) as database:
        assert database.execute("SELECT * FROM dictionary").fetchall() == dictionary


def test_the_only_sound_of_a_library_is_not_like_everything(tmp_path):
    soundfile.write(tmp_path / "reed.wav", played("reed", 1), 16000)
    assert ranking(tmp_path, "shaker")["reed.wav"] < 0.2 < ranking(tmp_path, "reed")["reed.wav"]


def test_only_what_changed_is_read(folder, reads):
    before = ranking(folder)
    reads.clear()
    assert ranking(folder) == before
    assert not reads
    (folder / "bass1.wav").unlink()
    (folder / "inner").mkdir()
    soundfile.write(folder / "inner" / "new.FLAC", played("bass", 4), 16000)
    old = (folder / "shaker1.wav").stat()
    soundfile.write(folder / "shaker1.wav", played("reed", 3), 16000, "FLOAT")
    os.utime(folder / "shaker1.wav", ns=(old.st_atime_ns, old.st_mtime_ns + (sys.platform == "win32") * 10**9))
    after = ranking(folder)
    assert sorted(reads) == ["new.FLAC", "shaker1.wav"]
    assert "bass1.wav" not in after
    assert next(iter(after)) == "shaker1.wav"
    assert after["reed1.wav"] == before["reed1.wav"]


def test_a_library_that_has_doubled_gets_a_new_dictionary(tmp_path, reads):
    soundfile.write(tmp_path / "first.wav", played("bass", 5), 16000)
    update_library(tmp_path)
    grown = ranking(write_library(tmp_path))
    index_path(tmp_path).unlink()
    assert ranking(tmp_path) == grown


def test_a_large_library_is_learned_from_a_part(folder, reads, monkeypatch):
    monkeypatch.setattr(indexing, "MOST_SKETCHES", 3)
    assert update_library(folder).count == 6
    assert sorted(reads[:3]) == ["bass1.wav", "reed1.wav", "shaker1.wav"]
    assert len(reads) == 9


@pytest.mark.parametrize("finished", [2, 8])
def test_stopped_work_goes_on_where_it_was(folder, reads, finished):
    expected = ranking(folder)
    index_path(folder).unlink()
    reads.clear()

    def stopping(task, items, done, progress):
        for item in items:
            if len(reads) == finished:
                raise Cancelled
            done(item, task(item, progress))

    with pytest.raises(Cancelled):
        update_library(folder, workers=stopping)
    assert ranking(folder) == expected
    assert len(reads) == 12


def test_unusable_files_are_listed_and_tried_again(folder, monkeypatch):
    (folder / "text.wav").write_text("not a sound")
    (folder / "empty.mp3").touch()
    (folder / "notes.txt").write_text("passed over")
    (folder / "._reed1.wav").write_text("passed over")
    soundfile.write(folder / "silence.wav", np.zeros(8000), 8000)
    soundfile.write(folder / "nan.wav", np.r_[played("bass", 1), np.nan], 16000, "FLOAT")
    stream = indexing.stream_sound
    with monkeypatch.context() as patch:
        patch.setattr(indexing, "stream_sound", lambda path: stream(folder / "gone" if "reed1" in path.name else path))
        library = update_library(folder)
    assert library.count == 6
    assert folder / "reed1.wav" in library.skipped
    with pytest.warns(UserWarning, match="skipped") as caught:
        found = ranking(folder)
    assert [str(each.message).removeprefix(f"skipped {folder}{os.sep}") for each in caught] == [
        "empty.mp3: the file is empty",
        "silence.wav: is silent below 8 kHz",
        "text.wav: is not a sound file, or is damaged",
    ]
    assert len(found) == 7
    assert np.isfinite(list(found.values())).all()


@pytest.mark.skipif(sys.platform != "linux", reason="needs links, pipes, and names that are not text")
def test_odd_entries_neither_hang_nor_stop_it(folder, capsys):
    (folder / "loop").symlink_to(folder)
    (folder / "dangling.wav").symlink_to("nowhere")
    os.mkfifo(folder / "pipe.wav")
    (folder / "reed1.wav").rename(folder / os.fsdecode(b"\xff.wav"))
    library = update_library(folder)
    assert (library.count, sorted(path.name for path in library.skipped)) == (6, ["dangling.wav", "pipe.wav"])
    (folder / "dangling.wav").unlink()
    assert main(["similar", str(folder / "reed2.wav"), "--library", str(folder)]) == 0
    assert capsys.readouterr().out.splitlines()[1].endswith("\\udcff.wav")


def test_a_damaged_index_is_made_again_and_a_newer_one_is_refused(folder):
    expected = ranking(folder)
    index_path(folder).write_bytes(b"rubbish" * 1000)
    assert ranking(folder) == expected
    with closing(sqlite3.connect(index_path(folder))) as database:
        database.execute("PRAGMA user_version = 3")
    with pytest.raises(scatter.ScatterError, match="newer Scatter"):
        ranking(folder)


def test_the_command_prints_json_nearest_first(folder, capsys):
    soundfile.write(folder / "音 é.wav", played("reed", 7), 16000)
    (folder / "text.wav").write_text("not a sound")
    assert main(["similar", str(folder / "音 é.wav"), "--library", str(folder), "--json"]) == 0
    out, err = capsys.readouterr()
    rows = json.loads(out)
    assert rows[0] == {"path": str(folder / "音 é.wav"), "similarity": pytest.approx(1, abs=1e-5)}
    assert [row["similarity"] for row in rows] == sorted((row["similarity"] for row in rows), reverse=True)
    assert len(rows) == 7
    assert "skipped" in err and "text.wav" in err


@pytest.mark.parametrize(
    ("sound", "library", "cause"),
    [
        ("silence.wav", "sounds", "silence.wav: is silent"),
        ("missing.wav", "sounds", "missing.wav: no such file"),
        ("sounds/reed1.wav", "empty", "empty: holds no sound files"),
        ("sounds/reed1.wav", "missing", "missing: no such folder"),
        ("sounds/reed1.wav", "silence.wav", "is not a folder"),
    ],
)
def test_bad_input_gets_one_line(folder, monkeypatch, capsys, sound, library, cause):
    monkeypatch.chdir(folder.parent)
    (folder.parent / "empty").mkdir()
    soundfile.write("silence.wav", np.zeros(8000), 8000)
    assert main(["similar", sound, "--library", library]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
