import json
import random
import re

import numpy as np
import pytest
import soundfile

from scatter_app.cli.main import main
from scatter_app.files.dictionaries import PRESETS, load_dictionary, save_dictionary
from scatter_app.files.project import load_project
from scatter_app.pursuit.dictionary import TYPES, Block, Dictionary
from scatter_app.pursuit.general.grids import example, grids_of
from scatter_app.pursuit.settings import Settings
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.resources import resource_path
from tests.support import RATE, tone

HEAD = 'format = "scatter-dictionary"\nversion = 1\n'
TEXT = HEAD + 'name = "Été"\n\n[[block]]\ntype = "gabor"\nlongest = 512\n\n[[block]]\ntype = "dirac"\n'
MEANT = Dictionary((Block.of("gabor", longest=512), Block.of("dirac")), "Été")
EVERY_TYPE = Dictionary(
    (*map(Block.of, TYPES), Block.of("learned", atoms=[["damped", 0.5, 440.5]])), 'a "b" \\ 音 🎻\x7f\n', "About"
)


def test_every_preset_loads_and_general_is_the_default():
    assert {path.stem for path in resource_path("dictionaries").iterdir()} == set(PRESETS)
    assert len({load_dictionary(name).blocks for name in PRESETS}) == len(PRESETS)
    assert load_dictionary("General").blocks == Settings().atoms.blocks
    assert load_dictionary("mixed").blocks == Settings("spmp").atoms.blocks


def test_a_dictionary_comes_back_from_a_file_and_from_stored_settings(tmp_path):
    save_dictionary(EVERY_TYPE, tmp_path / "all.toml")
    assert load_dictionary(tmp_path / "all.toml") == EVERY_TYPE
    settings = Settings("omp", dictionary=EVERY_TYPE, interference=0.2, refine=True)
    assert Settings.from_json(json.loads(json.dumps(settings.to_json()))) == settings


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_text_is_read_however_it_was_saved(tmp_path, encoding, newline):
    text = TEXT.replace('"gabor"', '"Gabor "').replace("512", "512.0").replace("\n", newline)
    (tmp_path / "d.toml").write_bytes(text.encode(encoding))
    assert load_dictionary(tmp_path / "d.toml") == MEANT


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (TEXT.replace("version = 1", "version = 2"), "newer Scatter"),
        (TEXT.replace(HEAD, ""), "starts with the lines"),
        (HEAD, "at least one block"),
        (HEAD + '[block]\ntype = "dirac"', r"\[\[block\]\]"),
        (TEXT.replace("dirac", "ripple"), "block 2: unknown type 'ripple'"),
        (TEXT.replace('"dirac"', '"learned"\natoms = [["gauss", 9, 440]]'), "block 2: a learned atom is"),
        (TEXT.replace("longest", "longset"), "block 1: unknown key 'longset'"),
        (TEXT.replace("512", "500"), "longest must be one of 16, 32"),
        (TEXT.replace("512", '"512"'), "without quotes"),
        (TEXT.replace("512", "32"), r"shortest \(64\) is above longest \(32\)"),
        (TEXT.replace("512", "5 12"), "line 7"),
        (TEXT.replace("512", "512\noverlap = 64\noversampling = 8"), "coefficients for each sample"),
        (TEXT.encode("cp1252"), "line 3 is not text in UTF-8"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, reason):
    (tmp_path / "d.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    with pytest.raises(ScatterError, match=f"d.toml: .*{reason}"):
        load_dictionary(tmp_path / "d.toml")


def damaged(raw, chance):
    at, lines = chance.randrange(len(raw)), raw.splitlines(keepends=True)
    value = chance.choice(list(re.finditer(rb"= (.*)", raw)) or [None])
    odd = [
        b"nan",
        b"-inf",
        b"-1",
        b"0",
        b"true",
        b"[]",
        b"{}",
        b'""',
        b"1e999",
        b"9" * 5000,
        b"1979-05-27",
        b"[" * 2000,
    ]
    odd += [b"16", b"32", b"65536", b"4999.5", b"0x" + b"f" * 5000, b'"\\n"', b"[[1], {a = 2}]", b'"dirac"']
    return chance.choice(
        [
            raw[: at + 1],
            raw[:at] + chance.randbytes(chance.randint(1, 4)) + raw[at + 1 :],
            raw[: at + 1] + raw[at + chance.randint(2, 40) :],
            b"".join(chance.sample(lines, len(lines))),
            b"".join(chance.choices(lines, k=len(lines))),
            *[raw[: value.start(1)] + chance.choice(odd) + raw[value.end(1) :] if value else raw] * 4,
        ]
    )


def test_a_damaged_file_gives_a_usable_dictionary_or_one_clear_line(tmp_path):
    chance, path, refused = random.Random(5), tmp_path / "d.toml", 0
    save_dictionary(EVERY_TYPE, path)
    whole = path.read_bytes()
    for _ in range(800):
        path.write_bytes(damaged(damaged(whole, chance) if chance.random() < 0.2 else whole, chance))
        try:
            dictionary = load_dictionary(path)
        except ScatterError as error:
            assert re.fullmatch(re.escape(f"{path}: ") + r".{10,250}", str(error))
            refused += 1
            continue
        try:
            assert grids_of(dictionary, RATE)
        except ScatterError as error:
            assert "harmonic atoms" in str(error)
    assert 600 < refused < 790


@pytest.mark.parametrize("name", TYPES)
def test_each_block_has_an_example(name):
    wave = example(Block.of(name), RATE)
    assert wave[0] == wave[-1] == 0 and 0.5 < np.abs(wave).max() < 3


def test_a_project_holds_its_dictionary(tmp_path, capsys):
    soundfile.write(tmp_path / "in.wav", tone(440, 0.1), RATE)
    (tmp_path / "d.toml").write_text(TEXT, encoding="utf-8")
    command = ["analyze", str(tmp_path / "in.wav"), "-o", str(tmp_path / "x.scatter"), "--json"]
    assert (
        main([*command, "--method", "omp", "--lambda", "0.1", "--refine", "--dictionary", str(tmp_path / "d.toml")])
        == 0
    )
    assert json.loads(capsys.readouterr().out)["srr_db"] >= 30
    (tmp_path / "d.toml").unlink()
    stored = load_project(tmp_path / "x.scatter").analysis.settings
    assert stored == Settings("omp", dictionary=MEANT, interference=0.1, refine=True)
    assert main([*command, "--method", "spmp", "--block", "700", "--redundancy", "2"]) == 0
    stored = load_project(tmp_path / "x.scatter").analysis.settings
    assert stored.atoms.blocks == (Block.of("mixed", length=700, redundancy=2),)
    assert main([*command, "--method", "spmp", "--dictionary", "voice"]) == 1
    assert re.fullmatch("scatter: spmp needs .*\n", capsys.readouterr().err)
