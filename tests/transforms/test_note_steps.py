"""`note=`, `tune` and `formant`, through the public API."""

import numpy as np
import pytest
import scipy.signal
import soundfile

import scatter_app as scatter
from scatter_app.atoms.keys import hz_of, midi_of
from scatter_app.cli.main import main
from tests.chords import chord, partial_db, struck
from tests.support import RATE, band_db, between, db, hit


def book_of(samples, **options):
    return scatter.decompose(scatter.Sound(samples, RATE), **options)


def heard(book):
    return scatter.render(book).samples[:, 0]


def pitch_line(samples, midi, start, end):
    band = scipy.signal.butter(3, hz_of(midi + np.array([-3, 3])), "bandpass", fs=RATE, output="sos")
    phase = np.unwrap(np.angle(scipy.signal.hilbert(scipy.signal.sosfiltfilt(band, samples))))
    return midi_of(np.diff(between(phase, start, end)[::220]) * RATE / 220 / (2 * np.pi))


def test_a_note_leaves_the_drum_and_the_other_note_and_sums_with_them():
    low, high, drum = struck(50), struck(63, 0.3, 0.7), hit(0.6, 1.2)
    book = book_of(mix := low + high + drum)
    kept, muted = heard(scatter.keep(book, note="Eb4@0.5")), heard(scatter.mute(book, note="D#4@0.5"))
    assert db(kept - high) < db(high) - 14
    assert band_db(between(kept, 0.59, 0.65), 5000, 15000) < band_db(between(drum, 0.59, 0.65), 5000, 15000) - 10
    assert db(kept + muted - mix) < db(mix) - 55


def test_partials_that_a_fifth_shares_are_divided_and_moves_do_not_disturb_each_other(tmp_path):
    (tmp_path / "notes.csv").write_text("start,end,midi\n0.1,1,57\n0.4,1,64")
    low, high = struck(57), struck(64, 0.4, 0.6)
    book = book_of(low + high, notes=tmp_path / "notes.csv")
    kept = heard(scatter.keep(book, note=("A3", 0.2)))
    assert partial_db(kept, 57, 3, 0.15, 0.35) == pytest.approx(partial_db(low, 57, 3, 0.15, 0.35), abs=1.5)
    assert db(kept - low) < db(low) - 10
    both = heard(scatter.mute(scatter.pitch(book, semitones=1, note="A3@0.2"), note="E4@0.5"))
    assert partial_db(both, 64, 1, 0.5) < partial_db(high, 64, 1, 0.5) - 25
    assert partial_db(both, 57) < partial_db(low, 57) - 25
    assert partial_db(both, 58) == pytest.approx(partial_db(low, 57), abs=1)


def test_the_command_line_takes_notes_and_names_the_nearest(tmp_path, capsys):
    soundfile.write(source := str(tmp_path / "a.wav"), chord(), RATE, "FLOAT")
    (tmp_path / "one.csv").write_text("start,end,midi\n0.1,1,64")
    project, output = str(tmp_path / "a.scatter"), str(tmp_path / "b.wav")
    assert main(["analyze", source, "-o", project, "--notes", str(tmp_path / "one.csv")]) == 0
    for note, cause in (("C4@0.5", "no C4 at 0.5 s; the nearest note is E4@0.55"), ("H4@1", "write it as C#4@1.25")):
        assert main(["render", project, "-o", output, "--fx", f"mute:note={note}"]) == 1
        assert cause in capsys.readouterr().err
    assert main(["render", source, "-o", output, "--fx", "mute:note=C4@0.5"]) == 0
    assert partial_db(soundfile.read(output)[0], 60) < partial_db(chord(), 60) - 25


@pytest.fixture(scope="module")
def sung():
    return book_of(struck(57.35, 0.1, 1.0, 2.2, vibrato=0.4) + struck(62.7, 1.1, 1.0, 2.2, vibrato=0.4))


@pytest.mark.parametrize(
    ("settings", "centres", "vibrato"),
    [
        ({}, (57, 63), 1),
        ({"amount": 50, "scale": "major"}, (57.175, 62.35), 1),
        ({"amount": 0, "vibrato": 0}, (57.35, 62.7), 0),
        ({"note": "A3@0.5", "vibrato": 100}, (57, 62.7), 1),
    ],
)
def test_tune_moves_centres_and_scales_vibrato(sung, settings, centres, vibrato):
    samples = heard(scatter.tune(sung, **settings))
    for centre, start in zip(centres, (0.25, 1.25), strict=True):
        line = pitch_line(samples, centre, start, start + 4 / 5.5)
        assert line.mean() == pytest.approx(centre, abs=0.04)
        assert line.std() == pytest.approx(vibrato * 0.4 / 2**0.5, abs=0.05)


def test_tune_goes_by_the_pitch_that_earlier_steps_left(sung):
    samples = heard(scatter.tune(scatter.pitch(sung, semitones=0.4)))
    assert pitch_line(samples, 58, 0.25, 0.25 + 4 / 5.5).mean() == pytest.approx(58, abs=0.04)


def test_formant_moves_a_resonance_and_leaves_the_pitch():
    time, numbers = np.arange(RATE) / RATE, np.arange(1, 25)
    levels = 0.1 * (0.05 + np.exp(-((np.log2(numbers / 8) / 0.3) ** 2)))
    samples = heard(scatter.formant(book_of(np.sin(2 * np.pi * 150 * time[:, None] * numbers) @ levels), semitones=7))
    after = [band_db(between(samples, 0.2, 0.8), 150 * n - 5, 150 * n + 5) for n in numbers]
    assert numbers[np.argmax(after)] == 12


def test_the_formant_of_a_note_is_its_own_and_keeps_its_loudness(tmp_path):
    """The other note is louder, and has its resonance elsewhere."""
    time, numbers = np.arange(RATE) / RATE, np.arange(1, 21)

    def sung(midi, peak, level):
        levels = level * (0.15 + np.exp(-((np.log2(numbers / peak) / 0.3) ** 2)))
        return np.sin(2 * np.pi * hz_of(midi) * time[:, None] * numbers + numbers**2) @ levels

    def levels(samples, midi):
        return np.array([partial_db(samples, midi, number, 0.2, 0.8) for number in numbers])

    (table := tmp_path / "notes.csv").write_text("start,end,midi\n0,1,50\n0,1,63")
    mix = sung(50, 6, 0.03) + sung(63, 2, 0.1)
    samples = heard(scatter.formant(book_of(mix, notes=table), semitones=7, note="D3@0.5"))
    before, after = levels(mix, 50), levels(samples, 50)
    assert (numbers[np.argmax(before)], numbers[np.argmax(after)]) == (6, 9)
    assert np.sum(10 ** (after / 10)) == pytest.approx(np.sum(10 ** (before / 10)), rel=0.2)
    assert levels(samples, 63)[:4] == pytest.approx(levels(mix, 63)[:4], abs=1)
