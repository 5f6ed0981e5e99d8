import mido
import numpy as np
import pytest

from scatter_app import ScatterError, Sound
from scatter_app.files.note_files import save_notes, with_notes_from
from scatter_app.notes.note import Note
from scatter_app.notes.transcript import Transcript


def read(path):
    notes = with_notes_from(Transcript.of(Sound(np.zeros(24000), 8000)), path).all()
    return [(round(note.start, 2), round(note.end, 2), note.midi) for note in notes]


def test_midi_never_holds_one_key_twice(tmp_path):
    save_notes([Note(-0.1, 1, 60, 262, -10), Note(0.5, 2, 60, 262, -22), Note(0, 1, 130, 2e4, -30)], tmp_path / "a.mid")
    events = [(each.type, each.time, each.velocity) for each in mido.MidiFile(tmp_path / "a.mid") if not each.is_meta]
    assert events == [("note_on", 0, 112), ("note_off", 0.5, 0), ("note_on", 0, 56), ("note_off", 1.5, 0)]


@pytest.mark.parametrize(("name", "bpm"), [("a.csv", 120), ("a.mid", 120), ("a.mid", 83.5)])
def test_notes_keep_their_seconds_at_any_tempo(tmp_path, name, bpm):
    save_notes([Note(0.25, 1, 60, 262, -10), Note(1, 2.5, 60, 262, -10)], tmp_path / name, bpm)
    assert read(tmp_path / name) == [(0.25, 1, 60), (1, 2.5, 60)]


def test_the_pedal_holds_a_note_and_drums_are_no_notes(tmp_path):
    file = mido.MidiFile(ticks_per_beat=100)
    texts = ("note_on note=60", "note_on channel=9 note=36", "control_change control=64 value=127")
    texts += ("note_on note=60 velocity=0 time=100", "control_change control=64 value=0 time=200")
    file.add_track().extend(map(mido.Message.from_str, texts))
    file.save(tmp_path / "a.mid")
    assert read(tmp_path / "a.mid") == [(0, 1.5, 60)]


@pytest.mark.parametrize(
    "text",
    [
        "MIDI; Start; End\r\n60,2; 0,5; 9\r\n;;\r\n",
        "sep=;\nMy song;;\n\nOnset (s);Offset (s);Note\n# the verse\n0:00.5;9 s;C4\n",
        "start_time  end_time  pitch\n0.5  9  60",
    ],
)
def test_a_spreadsheets_table_is_read(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8-sig")
    assert read(tmp_path / "a.csv") == [(0.5, 3, 60)]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "pitch,time", "columns start, end and midi"),
        ("a.csv", "start,end,midi\n", "holds no notes"),
        ("a.csv", "start,end,midi\n0,1,60\n0,1,H4", "line 3: midi must be a key .* not 'H4'"),
        ("a.csv", "My song\n\nstart,end,midi\n0,,60", "line 4: end must be .* seconds .* but is empty"),
        ("a.csv", "start (ms),end (ms),midi\n0,900,60", "columns start, end and midi"),
        ("a.csv", "start,end,midi\n1,1,60", "line 2: a note must end after"),
        ("a.csv", "start,end,midi\n#N/A,1,60\n1,2,60", "line 2: start must be .* not '#N/A'"),
        ("a.csv", "start,end,midi\n500,900,60", "none of the notes lies within"),
        ("a.mid", "MThd", "is damaged"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(ScatterError, match=f"{name}: .*{cause}"):
        read(tmp_path / name)
