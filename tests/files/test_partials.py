"""SDIF in and out. Loris, through loristrck, is the judge where it is installed."""

import numpy as np
import pytest

from scatter_app.decoding import sdif
from scatter_app.decoding.sounds import read_sound
from scatter_app.files.partials import save_partials
from scatter_app.runtime.errors import ScatterError
from tests.sound_files import sdif_bytes
from tests.support import RATE, analysed, band_db, between, db, peak_hz, scored, tone


def read(tmp_path, data):
    (tmp_path / "x.sdif").write_bytes(data)
    return read_sound(tmp_path / "x.sdif")


def test_a_glide_is_its_formula(tmp_path):
    def phase(time):
        return 1 + 2 * np.pi * (400 * time + 100 * time**2)

    frames = [(time, [[7, 400 + 200 * time, time / 2, phase(time) % (2 * np.pi)]]) for time in np.arange(101) / 100]
    times = np.arange(RATE) / RATE
    assert db(read(tmp_path, sdif_bytes(frames)).samples[:RATE, 0] - times / 2 * np.cos(phase(times))) < -120


def test_phases_that_fit_nothing_do_not_bend_the_pitch(tmp_path):
    phases = np.random.default_rng(0).uniform(0, 6, 101)
    samples = read(tmp_path, sdif_bytes([(hop / 100, [[1, 440, 0.5, phases[hop]]]) for hop in range(101)])).samples
    assert band_db(samples, 435, 445) == pytest.approx(db(samples), abs=0.05)


def test_an_index_that_is_used_again_starts_another_partial(tmp_path):
    frames = [
        (hop / 100, [[1 + (30 < hop < 70), 440 if hop < 50 else 2000, 0.5 * (hop <= 30 or hop >= 70), 0]])
        for hop in range(101)
    ]
    assert not between(read(tmp_path, sdif_bytes(frames)).samples, 0.32, 0.68).any()


def test_other_frames_are_named(tmp_path):
    with pytest.raises(ScatterError, match=r"no partials.*only 1FQ0"):
        read(tmp_path, sdif_bytes([(0, [[440.0]])], b"1FQ0"))


@pytest.fixture(scope="module")
def duet():
    return analysed(tone(440, 1, length=0.7, fade=0.05) + tone(1250, 1, 0.1, start=0.3, fade=0.05))


@pytest.mark.parametrize("frame_type", ["1trc", "rbep"])
def test_molecules_go_out_and_come_back(duet, tmp_path, frame_type):
    save_partials(scored(duet), tmp_path / "x.sdif", frame_type)
    samples = between(read_sound(tmp_path / "x.sdif").samples, 0, 0.9)
    assert db(samples - between(duet.sound.samples, 0, 0.9)) < db(samples) - 25
    save_partials(scored(duet, "pitch:semitones=12"), tmp_path / "x.sdif", frame_type)
    assert peak_hz(read_sound(tmp_path / "x.sdif").samples) == pytest.approx(880, abs=1)


@pytest.mark.parametrize("frame_type", ["1trc", "rbep"])
def test_loris_reads_what_scatter_writes(duet, tmp_path, frame_type):
    loristrck = pytest.importorskip("loristrck")
    count = save_partials(scored(duet), tmp_path / "x.sdif", frame_type)
    partials = loristrck.read_sdif(str(tmp_path / "x.sdif"))[0]
    assert len(partials) == count
    strongest = sorted(partials, key=lambda points: -points[:, 2].sum())[:2]
    found = [np.median(points[:, 1:3], axis=0) for points in strongest]
    assert np.array(found) == pytest.approx(np.array([[440, 0.3], [1250, 0.1]]), rel=0.02)


@pytest.mark.parametrize("frame_type", ["1TRC", "RBEP"])
def test_scatter_reads_what_loris_writes_and_plays_it_alike(tmp_path, frame_type):
    loristrck = pytest.importorskip("loristrck")
    times = np.linspace(0.1, 0.9, 81)
    partials = [
        np.stack([times + late, hz + 0 * times, np.hamming(81) / 4, 2 * np.pi * hz * (times - 0.1), 0 * times], axis=1)
        for hz, late in ((300, 0), (1200, 0.0031 * (frame_type == "RBEP")))
    ]
    loristrck.write_sdif(partials, str(tmp_path / "x.sdif"), fmt=frame_type)
    theirs = loristrck.synthesize(loristrck.read_sdif(str(tmp_path / "x.sdif"))[0], RATE, start=0)
    ours, theirs = (between(each, 0.1, 0.85) for each in (read_sound(tmp_path / "x.sdif").samples[:, 0], theirs))
    assert db(ours - theirs) < db(theirs) - 18  # Loris rounds each time to a sample.


@pytest.mark.parametrize(
    ("name", "partials", "points"),
    [("loris_phase_test", 1, 1837), ("tuningfork", 359, 6394), ("flute_A4_1trc", 621, 12652)],
)
def test_real_files_have_the_points_that_loris_finds(shared_audio, name, partials, points):
    with (shared_audio / "formats" / "sdif" / f"{name}.sdif").open("rb") as file:
        found = sdif.read_partials(file, notices := [])
    assert (found.partial[-1] + 1, len(found.time), notices) == (partials, points, [])
    loristrck = pytest.importorskip("loristrck")
    theirs = loristrck.synthesize(loristrck.read_sdif(file.name)[0], RATE, start=0)
    ours = read_sound(file.name).samples[: len(theirs), 0]
    assert db(ours - theirs[: len(ours)]) < db(theirs) - 35
