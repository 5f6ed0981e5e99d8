"""The manual's examples run, its links lead somewhere, and it names every step."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import soundfile

from scatter_app.chain.registry import TRANSFORMS
from scatter_app.cli.main import COMMANDS, main
from scatter_app.files.presets import load_preset
from scatter_app.transform_kit.base import Transform
from tests.support import RATE, analysed, band_db, heard, hit, melody, plucked, tone

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("scatter ")]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    sounds = {"sound": melody()[: 2 * RATE], "other": tone(300, 1) + hit(0.5, 1)}
    sounds |= {f"samples/piano/{name}": plucked(0, hz, 1) for name, hz in (("A4", 440), ("C4", 261.6), ("E4", 329.6))}
    sounds |= {"library/a": plucked(0.1, 500, 1), "library/b": hit(0.2, 1, decay=0.05)}
    for name, samples in sounds.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(tmp_path / f"{name}.wav", samples, RATE, "FLOAT")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "page", [each for each in PAGES if commands(each) or blocks(each, "python")], ids=lambda page: page.stem
)
def test_examples_run(page, folder):
    for block in blocks(page, "toml"):
        if named := re.match(r"# (\S+\.toml)", block):
            (folder / named[1]).write_text(block)
    for arguments in commands(page):
        assert main(arguments) == 0, arguments
        assert "-o" not in arguments or Path(arguments[arguments.index("-o") + 1]).exists()
    for block in blocks(page, "python"):
        exec(block, {})


def test_the_example_preset_loads(folder):
    (folder / "x.json").write_text(blocks(ROOT / "docs" / "formats.md", "json")[0])
    assert [step.name for step in load_preset(folder / "x.json").steps] == ["pitch", "jitter"]


def test_the_example_transform_works(monkeypatch):
    exec(blocks(ROOT / "docs" / "architecture.md", "python")[0], names := {})
    assert issubclass(names["Tilt"], Transform)
    monkeypatch.setitem(TRANSFORMS, "tilt", names["Tilt"]())
    gain = band_db(heard(analysed(tone(4000, 1)), "tilt"), 3900, 4100) - band_db(tone(4000, 1), 3900, 4100)
    assert np.isclose(gain, 6, atol=0.1)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.stem}")
def test_links_lead_somewhere(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((\S+?)\)", page.read_text(encoding="utf-8"))
    ):
        if "://" not in target:
            path = page.parent / (target or page.name)
            assert path.exists(), target
            if anchor:
                titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles], target


def test_every_step_parameter_and_command_is_in_the_manual():
    rows = (ROOT / "docs" / "transforms.md").read_text(encoding="utf-8").splitlines()
    for name, transform in TRANSFORMS.items():
        words = [name, *(each.name for each in transform.parameters if transform.group != "Edit")]
        assert any(all(f"`{word}`" in row for word in words) for row in rows), name
    assert all(
        f"`scatter {name}" in (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8") for name in COMMANDS
    )
