import csv
from concurrent.futures import ThreadPoolExecutor

import mido
import numpy as np
import pytest
import soundfile
import soxr

import scatter_app
from scatter_app import ScatterError, Sound
from scatter_app.atoms.keys import hz_of, midi_of, named_pitches
from scatter_app.cli.main import main
from scatter_app.notes import dictionary
from scatter_app.notes.dictionary import load_dictionary
from scatter_app.notes.kinship import octave_lines
from scatter_app.notes.partials import trace_partials
from scatter_app.notes.recording import Recording
from scatter_app.notes.resampled import Resampled
from scatter_app.notes.spectrogram import Spectrogram
from scatter_app.notes.transcript import Transcript
from scatter_app.runtime.errors import Cancelled
from tests.chords import TRIAD, chord, struck, write_instrument
from tests.support import RATE, cents, hit, melody, tone

NOISE = np.random.default_rng(0).normal(0, 0.1, RATE)


def keys(samples, rate=RATE, **options):
    return [note.midi for note in scatter_app.find_notes(Sound(samples, rate), **options)]


@pytest.mark.parametrize("search", ["faiss", "lsh", "exact"])
def test_a_chord_has_its_notes_and_times(search):
    notes = scatter_app.find_notes(Sound(chord(), RATE), search=search)
    assert [note.name for note in notes] == ["C4", "E4", "G4"]
    for note in notes:
        assert (note.start, note.end) == (pytest.approx(0.1, abs=0.01), pytest.approx(1.0, abs=0.08))
        assert abs(cents(note.frequency, hz_of(note.midi))) < 6
        assert note.level == pytest.approx(-16, abs=3)


def test_rate_level_tuning_and_channels_do_not_matter():
    assert keys(chord(rate=8000), 8000) == keys(chord(rate=96000), 96000) == list(TRIAD)
    assert keys(chord() * 1e-4) == keys(chord() * 1e4) == keys(chord()[:, None] * [1, -1]) == list(TRIAD)
    assert keys(chord(np.add(TRIAD, 0.4))) == list(TRIAD)


def test_a_repeated_note_is_two_and_a_vibrato_is_one():
    assert keys(struck(57, 0.1, 0.5) + struck(57, 0.6, 0.5)) == [57, 57]
    assert keys(struck(69, vibrato=0.6)) == [69]


def test_notes_are_the_same_across_blocks_and_in_any_order():
    """One is held through a whole block, one starts on a border, and one lies across it."""
    sound = Sound(tone(hz_of(76), 18) * 0.2 + struck(55, 8.0, 0.7, 18) + struck(62, 15.7, 0.9, 18), RATE)
    backward = Transcript.of(sound)
    assert [note.midi for note in backward.between(17, 17.5)] == [76]
    assert backward.all() == Transcript.of(sound).all()
    assert [(note.midi, round(note.start, 1)) for note in backward.all()] == [(76, 0), (55, 8), (62, 15.7)]


def test_only_the_blocks_near_a_time_are_searched():
    transcript = Transcript.of(Sound(struck(60, 33, 1, 50, rate=8000), 8000))
    assert [block for _, block in transcript.missing(near=33)[:3]] == [4, 5, 3]
    assert transcript.named(60, 33.5).start == pytest.approx(33, abs=0.02)
    assert [block for _, block in transcript.missing()] == [0, 1, 2, 3, 5, 6]


def test_a_ringing_note_is_not_struck_again_by_the_next():
    assert keys(melody()) == [69, 79, 64]


def test_sensitivity_reaches_a_quiet_note():
    samples = struck(48) + 0.05 * struck(70)
    assert (keys(samples, sensitivity=0), keys(samples, sensitivity=100)) == ([48], [48, 70])


@pytest.mark.parametrize("samples", [np.zeros(RATE), np.ones(RATE), np.ones(1), NOISE[:441], NOISE, hit(0.2, 1)])
def test_no_pitch_gives_no_notes(samples):
    assert keys(samples) == []


def test_bad_arguments_are_named(tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "noise").mkdir()
    soundfile.write(tmp_path / "noise" / "A4.wav", NOISE, RATE)
    for options, cause in (
        ({"instruments": tmp_path / "empty"}, "holds no sound files"),
        ({"instruments": [tmp_path / "gone"]}, "no such folder"),
        ({"instruments": [tmp_path / "noise"]}, "holds no pitched notes"),
        ({"search": "tree"}, "unknown search"),
        ({"sensitivity": 101}, "sensitivity"),
    ):
        with pytest.raises(ScatterError, match=cause):
            keys(chord(), **options)
    with pytest.raises(ScatterError, match="takes a Sound"):
        scatter_app.find_notes("chord.wav")
    with pytest.raises(ScatterError, match="NaN"):
        keys(np.full(100, np.nan))


def test_names_are_checked_and_missing_ones_measured(tmp_path):
    folder = write_instrument(tmp_path / "keys", {"C3": 48, "Piano.ff.C4": 72, "nameless": 96}, rate=48000)
    write_instrument(folder, {"060": 60}, rate=8000)
    (folder / "E4.wav").write_text("not a sound")
    found = load_dictionary([folder])
    assert set(found.midi) == {*range(44, 53), *range(56, 65), *range(68, 77), *range(92, 101)}
    assert len(found.remarks) == 2
    assert "E4.wav: is not a sound file" in found.remarks[0]
    assert "named as C4 but sounds C5" in found.remarks[1]
    with pytest.warns(UserWarning, match=r"\.wav"):
        assert keys(struck(73), instruments=folder) == [73]


def test_a_library_that_calls_middle_c_c3_gets_one_remark(tmp_path):
    found = load_dictionary([write_instrument(tmp_path / "keys", {"C3": 60, "D3": 62, "E3": 64})])
    assert (found.midi.min(), found.midi.max(), len(found.remarks)) == (56, 68, 1)


def test_each_note_gets_its_instrument(tmp_path):
    folders = [write_instrument(tmp_path / name, {"C4": 60}, slope=by) for name, by in (("dull", 3), ("bright", 0.5))]
    samples = struck(60, 0.1, 0.4, slope=0.5) + struck(62, 0.6, 0.4, slope=3)
    notes = scatter_app.find_notes(Sound(samples, RATE), instruments=folders)
    assert [(note.midi, note.instrument) for note in notes] == [(60, "bright"), (62, "dull")]


def test_the_cache_serves_until_it_is_stale_or_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("SCATTER_HOME", str(tmp_path / "own"))
    folder, builds, build = write_instrument(tmp_path / "keys", {"C4": 60}), [], dictionary._build
    monkeypatch.setattr(dictionary, "_build", lambda *arguments: builds.append(1) or build(*arguments))
    first, second = load_dictionary([folder]), load_dictionary([folder])
    assert (len(builds), second.instruments, second.remarks) == (1, ("keys",), ())
    np.testing.assert_array_equal(first.spectra, second.spectra)
    assert load_dictionary([write_instrument(folder, {"C5": 72})]).midi.max() == 76
    (cached,) = (tmp_path / "own" / "instruments").iterdir()
    cached.write_bytes(cached.read_bytes()[:500])
    load_dictionary([folder])
    monkeypatch.setattr(dictionary, "VERSION", 2)
    load_dictionary([folder])
    assert len(builds) == 4


def test_progress_can_cancel():
    def stop(fraction):
        raise Cancelled

    with pytest.raises(Cancelled):
        keys(chord(), progress=stop)


def test_work_that_is_held_up_holds_up_no_click():
    """The click comes from another thread, while the first stands still in the middle of the same search."""
    transcript, calls, clicked = Transcript.of(Sound(chord(), RATE)), [], []

    def stand_still(fraction):
        calls.append(fraction)
        if len(calls) == 5:
            with ThreadPoolExecutor(1) as other:
                clicked.append(other.submit(lambda: transcript.share(transcript.named(64, 0.5))).result(60))

    transcript.sharing.prepare(0, transcript.between, stand_still)
    assert clicked == [transcript.share(transcript.all()[1])]
    assert len(calls) > 50


def test_the_command_writes_csv_and_midi(tmp_path, capsys):
    soundfile.write(source := str(tmp_path / "chord.wav"), chord(), RATE)
    assert main(["notes", source, "-o", str(tmp_path / "a.csv")]) == 0
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [(int(row["midi"]), round(float(row["start"]), 1)) for row in rows] == [(midi, 0.1) for midi in TRIAD]
    folder = write_instrument(tmp_path / "音 é", {"C4": 60, "G4": 67})
    assert main(["notes", source, "-o", str(tmp_path / "a.mid"), "--instrument", str(folder)]) == 0
    file = mido.MidiFile(tmp_path / "a.mid")
    assert sorted(message.note for message in file if message.type == "note_on") == list(TRIAD)
    assert file.length == pytest.approx(1.0, abs=0.08)
    assert main(["notes", source, "-o", str(tmp_path / "a.txt")]) == 1
    assert ".csv or .mid" in capsys.readouterr().err


def test_recordings(shared_audio):
    def names(file):
        return [note.name for note in scatter_app.find_notes(scatter_app.load(shared_audio / "sounds" / file))]

    assert names("piano.flac") == ["E3", "G3", "F3", "C3", "C4"]
    assert names("rain.flac") == names("ocean.flac") == []


@pytest.mark.parametrize("rate", [22050, 44100, 48000, 8001])
def test_a_sound_is_resampled_in_pieces_as_it_is_whole(rate):
    samples = np.random.default_rng(0).standard_normal((round(4.3 * rate), 2)).astype(np.float32) + 0.5
    whole = soxr.resample(samples - samples.mean(axis=0), rate, 22050)
    resampled = Resampled(Sound(samples, rate), 22050)
    assert resampled.frames == len(whole)
    np.testing.assert_allclose(resampled.between(-30000, len(whole))[30500:-500], whole[500:-500], atol=1e-3)


@pytest.mark.parametrize("later", [0.1, 0.2])
def test_a_plain_overtone_is_not_a_note_when_another_starts(later):
    assert sorted(keys(struck(57, slope=2) + struck(63, later, 1 - later, slope=2))) == [57, 63]


def test_a_path_keeps_off_the_partials_of_a_louder_note():
    """Every second partial of the key below is one of the louder note's."""
    sound = Sound(0.3 * struck(68, slope=2) + struck(79, slope=1), RATE)
    assert midi_of(Recording(sound).note(0.1, 1.0, 68).frequency) == pytest.approx(68, abs=0.1)


def test_the_pitch_of_a_string_does_not_leap_to_the_louder_notes_before_and_after_it():
    sound = Sound(struck(60, 0.05, 0.42) + 0.3 * struck(62, 0.4, 0.5) + struck(64, 0.82, 0.35), RATE)
    line = midi_of(trace_partials(Transcript.of(sound).recording.spectrogram, hz_of(62), 0.38, 0.9).hz)
    assert np.abs(line - 62).max() < 0.3


@pytest.mark.parametrize("file", ["cello/C3", "cello/Fs3", "violin/A3", "guitar/D3", "flute/A6"])
def test_a_recorded_note_is_one_note(shared_audio, file):
    notes = scatter_app.find_notes(scatter_app.load(shared_audio / "notes" / f"{file}.flac"))
    assert [note.name for note in notes] == [file.split("/")[1].replace("s", "#")]


@pytest.mark.parametrize("away", [-3.5, -2, 2.5])
def test_a_wide_scoop_is_traced(away):
    times = np.arange(RATE) / RATE
    pitch = 55 + away * np.cos(np.pi / 2 * np.clip((times - 0.14) / 0.18, 0, 1)) ** 2
    phase = 2 * np.pi * np.cumsum(hz_of(pitch)) / RATE
    samples = 0.1 * sum(np.sin(n * phase) / n for n in range(1, 11)) * (times > 0.1)
    partials = trace_partials(Spectrogram(Sound(samples, RATE)), hz_of(55), 0.1, 0.9)
    assert np.abs(midi_of(partials.hz) - np.interp(partials.times, times, pitch))[1:].max() < 0.3


@pytest.mark.parametrize("away", [-3, -2, 2])
def test_a_louder_neighbour_that_rings_on_is_no_scoop(away):
    samples = struck(55, start=0.4, length=0.7) + 3 * struck(55 + away, start=0.1, length=0.5)
    partials = trace_partials(Spectrogram(Sound(samples, RATE)), hz_of(55), 0.4, 1.1)
    assert np.abs(midi_of(partials.hz) - 55)[3:].max() < 0.5


def test_partials_of_one_vibrato_are_told_from_those_of_two():
    def in_step(samples):
        own, between = octave_lines(Spectrogram(Sound(samples, RATE)).between(15, 45)[0], 69, 0.0)
        return np.abs(own - between).mean()

    lower = struck(57, vibrato=0.3)
    assert in_step(lower) < 0.02
    assert in_step(lower + 2 * struck(69)) > 0.1


def test_close_triads_on_a_piano_are_seldom_given_octaves(shared_audio):
    names = {named_pitches(path.stem)[0]: path for path in (shared_audio / "notes" / "piano3").glob("*.flac")}
    false = 0
    for root in range(48, 72, 2):
        triad = [root, root + 3 + root % 4 // 2, root + 7]
        notes = [scatter_app.load(names[key]).samples[:RATE, 0] for key in triad]
        found = keys(np.pad(sum(0.05 * note / note.std() for note in notes) * np.hanning(2 * RATE)[RATE:] ** 0.2, 4410))
        assert set(triad) <= set(found)
        false += len(found) - 3
    assert false <= 3


def test_a_key_that_a_song_keeps_playing_does_not_send_a_click_back_through_it(shared_audio):
    transcript = Transcript.of(scatter_app.load(shared_audio / "sounds" / "long" / "folk_song.ogg"))
    assert transcript.between(60, 60)
    assert list(transcript.finder.found) == [7]
