"""Nothing that a file holds is lost, or moved, without a word."""

import io
import os
import struct
import threading

import numpy as np
import pytest
import soundfile

from scatter_app.atoms.sound import Sound
from scatter_app.decoding import ogg
from scatter_app.decoding.sounds import read_sound
from scatter_app.decoding.streaming import stream_sound
from scatter_app.runtime.errors import ScatterError
from tests.sound_files import RATE, SURROUND_HZ, chunk, encode, pitches, tones, wav_bytes


def read(tmp_path, data):
    (tmp_path / "x").write_bytes(data)
    return read_sound(tmp_path / "x")


def ogg_bytes(samples, rate=RATE, subtype="VORBIS"):
    with soundfile.SoundFile(data := io.BytesIO(), "w", rate, samples.shape[1], subtype, format="OGG") as file:
        for start in range(0, len(samples), 4096):
            file.write(samples[start : start + 4096])
    return data.getvalue()


@pytest.mark.parametrize(("layout", "channels", "named"), [("5.1", 6, "5.1"), ("7.1", 8, "FL+FR+FC+LFE+BL+BR+SL+SR")])
def test_surround_opus_comes_in_the_wave_order(tmp_path, layout, channels, named):
    samples = tones(SURROUND_HZ[:channels], 0.3, 48000)
    for name in ("x.opus", "x.webm"):
        sound = read_sound(encode(tmp_path / name, "libopus", samples, rate=48000, layout=layout))
        assert (pitches(sound.samples[:9600], 48000), sound.layout) == (list(SURROUND_HZ[:channels]), named)


def test_surround_vorbis_comes_in_the_wave_order(tmp_path):
    sound = read(tmp_path, ogg_bytes(tones([300, 700, 500, 1100, 1300, 60], 0.3)))
    assert (pitches(sound.samples), sound.layout) == (list(SURROUND_HZ[:6]), "5.1")


def test_a_film_order_in_an_aiff_is_put_right(tmp_path):
    soundfile.write(data := io.BytesIO(), tones([300, 700, 500, 1100, 1300, 60], 0.3), RATE, format="AIFF")
    layout = b"CHAN" + struct.pack(">4I", 12, 123 << 16 | 6, 0, 0)  # L C R Ls Rs LFE
    body = data.getvalue()[8:].replace(b"SSND", layout + b"SSND", 1)
    assert pitches(read(tmp_path, b"FORM" + struct.pack(">I", len(body)) + body).samples) == list(SURROUND_HZ[:6])


def test_a_chained_ogg_has_all_its_links_at_the_highest_rate(tmp_path):
    sound = read(tmp_path, ogg_bytes(tones([440], 1)) + ogg_bytes(tones([660, 880], 1, 48000), 48000, "OPUS"))
    assert (sound.frames, sound.sample_rate) == (96000, 48000)
    assert [pitches(half, 48000) for half in np.split(sound.samples, 2)] == [[440, 440], [660, 880]]
    assert sum(block.seconds for block in stream_sound(tmp_path / "x")) == 2


def test_an_mp3_whose_rate_changes(tmp_path):
    parts = [encode(tmp_path / f"{rate}.mp3", "libmp3lame", tones([440], 1, rate), rate=rate) for rate in (RATE, 48000)]
    sound = read(tmp_path, b"".join(part.read_bytes() for part in parts))
    assert sound.seconds == pytest.approx(2, abs=0.12)
    assert pitches(sound.samples[:24000], 48000) == pitches(sound.samples[-24000:], 48000) == [440]
    assert ["rate" in notice for notice in sound.repairs] == [True]


@pytest.mark.parametrize("claimed", [0, 8192])
def test_a_recorder_that_died_left_all_its_samples(tmp_path, claimed):
    data = bytearray(whole := wav_bytes(tones([440], 1)))
    data[4:8], data[40:44] = struct.pack("<I", 36 + claimed), struct.pack("<I", claimed)
    sound = read(tmp_path, data)
    assert "All 1.00 s" in sound.repairs[0]
    assert np.array_equal(sound.samples, read(tmp_path, whole).samples)


@pytest.mark.parametrize("behind", [b"TAG" + b"x" * 125, bytes(300), chunk(b"junk", b"x" * 99)])
def test_what_is_behind_the_samples_is_not_taken_for_more(tmp_path, behind):
    sound = read(tmp_path, wav_bytes(tones([440], 1)) + behind)
    assert (sound.frames, sound.repairs) == (RATE, ())


@pytest.mark.parametrize("kind", ["WAV", "AIFF", "RF64", "FLAC", "OGG"])
def test_half_a_file_says_so(tmp_path, kind):
    samples = np.random.default_rng(0).uniform(-0.3, 0.3, 2 * RATE)
    soundfile.write(data := io.BytesIO(), samples, RATE, format=kind)
    sound = read(tmp_path, data.getvalue()[: len(data.getvalue()) // 2])
    assert sound.seconds == pytest.approx(1, abs=0.6 if kind == "OGG" else 0.1)
    assert "cut short" in sound.repairs[0]
    assert kind == "OGG" or np.abs(sound.samples[:, 0] - samples[: sound.frames]).max() < 1e-4


@pytest.mark.parametrize(("subtype", "rate"), [("VORBIS", RATE), ("OPUS", 48000)])
@pytest.mark.parametrize("damage", [b"", b"\xff" * 50], ids=["lost", "overwritten"])
def test_a_hole_in_an_ogg_is_silence_and_what_follows_keeps_its_time(tmp_path, subtype, rate, damage):
    hiss = np.random.default_rng(0).normal(size=(5 * rate, 1)) / 20
    whole = read(tmp_path, data := ogg_bytes(tones([440], 5, rate) + hiss, rate, subtype))
    start, end, _ = list(ogg.pages_of(io.BytesIO(data)))[4]
    sound = read(tmp_path, data[:start] + data[end:] if not damage else data[: end - 50] + damage + data[end:])
    assert sound.frames == whole.frames
    assert np.abs(sound.samples[-rate // 2 :] - whole.samples[-rate // 2 :]).max() < 0.01
    assert np.count_nonzero(sound.samples == 0) > 0.1 * rate
    assert "Silence" in sound.repairs[0]


def test_a_gap_in_matroska_is_silence(tmp_path):
    sound = read_sound(encode(tmp_path / "x.mkv", "aac", tones([440], 3), skipped=(1, 1.5)))
    assert sound.seconds == pytest.approx(3, abs=0.05)
    assert not sound.samples[round(1.1 * RATE) : round(1.45 * RATE)].any()
    assert "at 1.0" in sound.repairs[0]


def test_an_m4a_has_its_true_length_and_its_tags(tmp_path):
    sound = read_sound(encode(tmp_path / "x.m4a", "aac", tones([440], 1), tags={"title": "Příliš"}))
    assert (sound.frames, sound.repairs, sound.metadata.tags) == (RATE, (), (("title", "Příliš"),))


def test_the_default_track_is_read_and_the_other_is_named(tmp_path):
    sound = read_sound(encode(tmp_path / "x.mkv", "aac", tones([440], 0.5), tones([660], 0.5), default=1))
    assert (pitches(sound.samples), sound.repairs) == (
        [660],
        ("It has 2 audio tracks. Only track 2, the default, was read.",),
    )


def test_samples_that_lie_the_wrong_way_are_refused():
    with pytest.raises(ScatterError, match=r"not \(2, 44100\); pass samples.T"):
        Sound(np.zeros((2, 44100)), 44100)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes")
def test_a_pipe_with_a_wav_of_unknown_length(tmp_path):
    data = bytearray(wav_bytes(tones([440], 1)))
    data[4:8] = data[40:44] = b"\xff" * 4
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[data], daemon=True).start()
    sound = read_sound(pipe)
    assert (sound.frames, sound.repairs) == (RATE, ())


@pytest.mark.parametrize(
    ("name", "seconds", "notice"),
    [
        ("chained.ogg", 2, "chain"),
        ("chained_change.mp3", 2, "rate"),
        ("size0.wav", 1, "header"),
        ("stale_size.wav", 1, "header"),
        ("hole.ogg", 3, "Silence"),
        ("gap.mkv", 3, "Silence"),
        ("cut.wav", 0.5, "cut short"),
        ("two_tracks.mkv", 1, "tracks"),
    ],
)
def test_awkward_files_of_other_programs(shared_audio, name, seconds, notice):
    sound = read_sound(shared_audio / "awkward" / name)
    assert sound.seconds == pytest.approx(seconds, rel=0.05)
    assert [notice in each for each in sound.repairs] == [True]
