"""What a file carries is written back, where the edits have put it."""

import io
import struct
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from PIL import Image

from scatter_app.atoms.metadata import Marker, Metadata, SamplerLoop
from scatter_app.atoms.sound import Sound
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.decoding.sounds import read_sound
from scatter_app.files.export import export_audio, export_sound
from scatter_app.files.project import load_project, project_of, save_project
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering.score import Score
from scatter_app.runtime.progress import no_progress
from scatter_app.transform_kit.speakers import fold_down
from tests.sound_files import RATE, SURROUND_HZ, decoded, marked_wav, pitches, tones, wav_bytes

ENDINGS = (".wav", ".aiff", ".flac", ".mp3", ".ogg", ".opus")


def opened(folder, data):
    (folder / "source.wav").write_bytes(data)
    return project_of(read_sound(folder / "source.wav"), Settings(), no_progress)


def edited(project, *steps):
    return Score(project.analysis, project.chain.followed_by(Chain(tuple(map(Step.parse, steps)))))


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    return opened(tmp_path_factory.mktemp("marked"), marked_wav())


def test_it_is_read_and_saved_with_the_project(marked, tmp_path):
    metadata = marked.analysis.sound.metadata
    assert marked.chain.markers == (Marker(0.5, "Refrén"), Marker(0.8, "Marker 2", 0.1))
    assert (metadata.loops, metadata.root, metadata.bpm) == ((SamplerLoop(0.25, 0.75),), 69, 120)
    assert (metadata.time_stamp, dict(metadata.tags)) == (36000, {"title": "Café", "artist": "Nobody"})
    save_project(marked, tmp_path / "x.scatter")
    again = load_project(tmp_path / "x.scatter")
    assert (again.analysis.sound.metadata, again.chain) == (metadata, marked.chain)


@pytest.mark.parametrize(
    ("step", "choices", "markers", "loop", "root", "later"),
    [
        ("gain:db=-3", {}, [0.5, 0.8], (0.25, 0.75), 69, 0),
        ("stretch:factor=2", {"rate": 48000}, [1, 1.6], (0.5, 1.5), 69, 0),
        ("trim:time=0.2..0.78", {}, [0.3], (0.05, 0.55), 69, 0.2),
        ("cut:time=0.4..0.6", {}, [0.6], (0.25, 0.55), 69, 0),
        ("pad:seconds=1,at=0", {}, [1.5, 1.8], (1.25, 1.75), 69, -1),
        ("reverse", {}, [0.1, 0.5], (0.25, 0.75), 69, 0),
        ("pitch:semitones=-2.5", {}, [0.5, 0.8], (0.25, 0.75), 66.5, 0),
        ("pitch:semitones=3,kind=tonal", {}, [0.5, 0.8], (0.25, 0.75), 72, 0),
        ("pitch:semitones=3,freq=2000..", {}, [0.5, 0.8], (0.25, 0.75), 69, 0),
        ("gain:db=-3", {"span": (0.4, 1)}, [0.1, 0.4], None, 69, 0.4),
    ],
)
def test_positions_follow_the_edits(marked, tmp_path, step, choices, markers, loop, root, later):
    report = export_audio(edited(marked, step), tmp_path / "x.wav", **choices)
    got, rate = read_sound(tmp_path / "x.wav").metadata, report.rate
    assert [marker.time for marker in got.markers] == pytest.approx(markers, abs=1e-6)
    assert [(each.start, each.end) for each in got.loops] == ([pytest.approx(loop, abs=1e-6)] if loop else [])
    assert (got.root, bool(report.notices)) == (pytest.approx(root, abs=0.01), loop is None)
    assert got.bpm == (60 if "stretch" in step else 120)
    stamp, chunks = round((36000 + later) * rate), dict(got.chunks)
    assert decoded(tmp_path / "x.wav")[2]["time_reference"] == str(stamp)
    assert b"<SCENE>7</SCENE><TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>%d<" % stamp in chunks["iXML"]
    assert chunks["bext"].startswith(b"take 1")


@pytest.mark.parametrize("ending", ENDINGS)
def test_each_kind_keeps_what_it_can_and_names_the_rest(marked, tmp_path, ending):
    noise = np.random.default_rng(0).integers(256, size=(160, 160, 3), dtype=np.uint8)
    Image.fromarray(noise).save(cover := io.BytesIO(), "PNG")  # Longer than a page of Ogg.
    tags = {"title": "Dvořák 音", "artist": "Nobody", "comment": "a=b", "track": "3", "date": "1893", "mood": "calm"}
    source = marked.analysis.sound
    metadata = replace(source.metadata, tags=tuple(tags.items()), cover=cover.getvalue())
    report = export_sound(replace(source, metadata=metadata), path := tmp_path / f"x{ending}")
    got = read_sound(path)
    assert (got.seconds, got.repairs, pitches(got.samples, got.sample_rate)) == (1, (), [440])
    assert dict(got.metadata.tags) == tags
    assert decoded(path)[2].items() >= tags.items()
    assert (got.metadata.cover, got.metadata.time_stamp, got.metadata.loops) == (metadata.cover, 36000, metadata.loops)
    assert [(marker.time, marker.name) for marker in got.metadata.markers] == [(0.5, "Refrén"), (0.8, "Marker 2")]
    assert (got.metadata.root == 69) != ("root note" in " ".join(report.notices))
    assert bool(report.notices) == (ending != ".wav")


@pytest.mark.parametrize(("mask", "channels"), [(0, 4), (0x107, 4), (0x33, 4), (0x60F, 6), (0x8, 1)])
def test_a_channel_mask_survives_a_project(tmp_path, mask, channels):
    save_project(opened(tmp_path, wav_bytes(tones(SURROUND_HZ[:channels], 0.1), mask=mask)), tmp_path / "x.scatter")
    score = edited(load_project(tmp_path / "x.scatter"), "gain:db=-1")
    assert not export_audio(score, tmp_path / "x.wav").notices
    assert struct.unpack_from("<I", (tmp_path / "x.wav").read_bytes(), 40) == (mask,)
    for ending in (".flac", ".ogg", ".aiff") if channels > 1 else ():
        notices = export_audio(score, tmp_path / f"x{ending}").notices
        assert bool(notices) == (mask in (0, 0x107) or ending == ".aiff")
    assert channels == 1 or read_sound(tmp_path / "x.flac").layout == score.layout


@pytest.mark.parametrize("ending", [".ogg", ".opus", ".flac"])
def test_another_program_finds_surround_on_its_speakers(tmp_path, ending):
    export_sound(Sound(tones(SURROUND_HZ[:6], 0.5, 48000), 48000, layout="5.1"), tmp_path / f"x{ending}")
    samples, layout, _ = decoded(tmp_path / f"x{ending}")
    assert (pitches(samples[:19200], 48000), layout) == (list(SURROUND_HZ[:6]), "5.1")


def test_the_centre_of_lcrs_is_played_in_the_centre():
    assert fold_down(4, "FL+FR+FC+BC", 2) == pytest.approx(
        np.array([[1, 0], [0, 1], [0.707] * 2, [0.707] * 2]), abs=1e-3
    )


@pytest.mark.parametrize("bits", [16, 24])
def test_what_was_not_changed_keeps_its_very_samples(tmp_path, bits):
    music = 2.5 * tones([220, 331], 1) + np.random.default_rng(0).uniform(-0.2, 0.2, (RATE, 2))
    soundfile.write(data := io.BytesIO(), music, RATE, f"PCM_{bits}", format="WAV")
    project = opened(tmp_path, data.getvalue())

    def written(*steps):
        export_audio(edited(project, *steps), tmp_path / "x.wav", format=f"pcm{bits}")
        return read_sound(tmp_path / "x.wav").samples

    source = project.analysis.sound.samples
    assert np.array_equal(written(), source)
    assert np.array_equal(written("gain:db=-6,time=0.5..")[: RATE // 3], source[: RATE // 3])
    assert bits == 24 or np.array_equal(written("cut:time=0.2..0.4")[-RATE // 2 :], source[-RATE // 2 :])


def test_mp3_has_the_bit_rates_that_the_manual_gives(tmp_path):
    sound = Sound(np.random.default_rng(0).uniform(-0.3, 0.3, (RATE, 2)), RATE, metadata=Metadata())
    for format, kilobits in (("best", 320), ("good", 192), ("small", 128)):
        export_sound(sound, tmp_path / "x.mp3", format=format)
        assert (tmp_path / "x.mp3").stat().st_size / 125 == pytest.approx(1.07 * kilobits, rel=0.03)


def test_the_files_of_recorders_and_editors(shared_audio, tmp_path):
    formats = shared_audio / "formats"
    for path in (*(formats / "wavinfo").iterdir(), *(formats / "mutagen").iterdir()):
        sound = read_sound(path)
        export_sound(sound, tmp_path / "x.wav", format="pcm24")
        again = read_sound(tmp_path / "x.wav")
        assert replace(again.metadata, chunks=(), tags=()) == replace(sound.metadata, chunks=(), tags=()), path
        assert (dict(again.metadata.tags), again.layout) == (dict(sound.metadata.tags), sound.layout), path
    markers = read_sound(formats / "wavinfo" / "izotope_cues.wav").metadata.markers
    assert markers[1] == Marker(5000 / 48000, "Marker 2", 5000 / 48000, "Marker Comment 1")
