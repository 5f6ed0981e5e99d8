import csv
import struct

import numpy as np
import pytest
import soundfile

from scatter_app.decoding.sounds import read_sound
from scatter_app.files import export
from scatter_app.files.encoding import wave
from scatter_app.files.export import export_audio
from scatter_app.runtime.errors import Cancelled, ScatterError
from tests.support import RATE, analysed, band_db, db, scored, tone


def test_every_sample_format_opens_whole_or_is_refused(shared_audio):
    folder = shared_audio / "formats"
    for row in csv.DictReader((folder / "expected.tsv").read_text().splitlines(), delimiter="\t"):
        try:
            sound = read_sound(folder / row["file"])
        except ScatterError as error:
            assert row["reference"] == "none", error
            continue
        if row["reference"] != "none":
            assert (sound.sample_rate, sound.channels) == (int(row["sample_rate"]), int(row["channels"])), row["file"]
            assert sound.frames == pytest.approx(int(row["frames"]), rel=0 if row["soundfile"] == "same" else 0.03), (
                row["file"]
            )
            assert 10 ** (db(sound.samples) / 20) == pytest.approx(float(row["rms"]), rel=0.02, abs=1e-5), row["file"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "no such file"), (b"", "empty"), (b"just some words\n" * 99, "not a sound"), ("/", "folder")],
)
def test_what_is_no_sound_is_named(tmp_path, content, cause):
    path = tmp_path / "音 é.wav"
    if content is not None:
        path.mkdir() if content == "/" else path.write_bytes(content)
    with pytest.raises(ScatterError, match=f"音 é.wav: .*{cause}"):
        read_sound(path)


def test_nan_is_repaired_and_reported(tmp_path):
    soundfile.write(tmp_path / "x.wav", [0.5, np.nan, -np.inf, 30], RATE, "FLOAT")
    sound = read_sound(tmp_path / "x.wav")
    assert sound.samples[:, 0].tolist() == [0.5, 0, 0, 30]
    assert "2 samples" in sound.repairs[0]


@pytest.fixture(scope="module")
def sine():
    return analysed(tone(1000, 1)[:, None] * [1, -1, 0])


@pytest.mark.parametrize(
    ("name", "subtype", "floor"), [("float32", "FLOAT", -115), ("pcm24", "PCM_24", -115), ("pcm16", "PCM_16", -96)]
)
def test_formats(sine, tmp_path, name, subtype, floor):
    export_audio(scored(sine), tmp_path / "x.wav", format=name)
    samples = soundfile.read(tmp_path / "x.wav")[0]
    assert soundfile.info(tmp_path / "x.wav").subtype == subtype
    assert db(samples[:, 0] - sine.sound.samples[:, 0]) < floor
    assert np.array_equal(samples, samples[:, :1] * [1, -1, 0])


def test_dither_keeps_a_tone_below_the_last_bit(sine, tmp_path):
    export_audio(scored(sine, "gain:db=-90"), tmp_path / "x.wav", format="pcm16")
    samples = soundfile.read(tmp_path / "x.wav")[0]
    assert band_db(samples, 995, 1005) == pytest.approx(db(tone(1000, 1)) - 90, abs=1.5)
    assert band_db(samples, 2995, 3005) < band_db(samples, 995, 1005) - 15


def test_a_peak_is_reported_never_wraps_and_can_be_normalised(sine, tmp_path):
    loud, path = scored(sine, "gain:db=20"), tmp_path / "x.wav"
    report = export_audio(loud, path, format="pcm16")
    assert (report.peak_db, report.clipped > 0) == (pytest.approx(9.54, abs=0.01), True)
    assert np.allclose(soundfile.read(path)[0], np.clip(10 * sine.sound.samples, -1, 1), atol=1e-3)
    report = export_audio(loud, path, format="pcm16", normalise=True)
    assert (report.peak_db, report.clipped) == (pytest.approx(-1, abs=0.01), 0)


@pytest.mark.parametrize(("layout", "mask"), [("quad", 0x33), ("5.1", 0x3F), ("ring8", 0), ("ambix", 0)])
def test_the_layout_is_in_the_header(sine, tmp_path, layout, mask):
    score = scored(sine, f"spatialize:layout={layout}")
    export_audio(score, tmp_path / "x.wav", format="pcm24")
    tag, channels, *_, stored = struct.unpack_from("<HHIIHHHHI", (tmp_path / "x.wav").read_bytes(), 20)
    assert (tag, channels, stored) == (0xFFFE, score.channels, mask)


def test_a_huge_export_is_rf64(sine, tmp_path, monkeypatch):
    monkeypatch.setattr(wave, "RIFF_LIMIT", 1000)
    export_audio(scored(sine), tmp_path / "x.wav")
    assert (soundfile.info(tmp_path / "x.wav").format, read_sound(tmp_path / "x.wav").frames) == ("RF64", RATE)


@pytest.mark.parametrize(("fault", "raised"), [(Cancelled(), Cancelled), (OSError(28, "No space left"), ScatterError)])
def test_a_failed_export_leaves_the_old_file(sine, tmp_path, fault, raised):
    def fail(fraction):
        if fraction > 0:
            raise fault

    (tmp_path / "x.wav").write_text("old")
    with pytest.raises(raised):
        export_audio(scored(sine), tmp_path / "x.wav", progress=fail)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("x.wav", "old")]


@pytest.mark.parametrize(("name", "kind", "subtype"), [("x.flac", "FLAC", "PCM_24"), ("x.AIFF", "AIFF", "FLOAT")])
def test_flac_and_aiff_of_a_range_at_another_rate(sine, tmp_path, name, kind, subtype):
    export_audio(scored(sine), tmp_path / name, span=(0.25, 0.75), rate=48000, normalise=True)
    info, samples = soundfile.info(tmp_path / name), soundfile.read(tmp_path / name)[0]
    assert (info.format, info.subtype, info.samplerate, info.frames) == (kind, subtype, 48000, 24000)
    expected = export.NORMAL_PEAK * np.sin(2 * np.pi * 1000 * (0.25 + np.arange(24000) / 48000))
    assert db(samples[:, 0] - expected) < -70


@pytest.mark.parametrize(
    ("name", "choices", "cause"),
    [
        ("x.m4a", {}, "writes .wav"),
        ("x.mp3", {}, "up to 2 channels"),
        ("x.opus", {"rate": 44100}, "choose from 48000"),
        ("x.flac", {"format": "float32"}, "16 or 24"),
        ("x.wav", {"span": (2, 3)}, "outside"),
    ],
)
def test_what_cannot_be_exported_is_refused(sine, tmp_path, name, choices, cause):
    with pytest.raises(ScatterError, match=cause):
        export_audio(scored(sine), tmp_path / name, **choices)
    assert not list(tmp_path.iterdir())
