"""The launcher, the desktop entry, the wheel and the kernel cache. packaging/smoke.py tries whole installs."""

import importlib.util
import os
import plistlib
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest
from numba.core import caching
from PIL import Image

from scatter_app.cli import desktop
from scatter_app.runtime import jit

ROOT = Path(__file__).parents[1]
linux = pytest.mark.skipif(sys.platform != "linux", reason="for Linux")


def imported(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_the_wheel_made_from_the_sdist_holds_every_module_and_resource(tmp_path, monkeypatch):
    build = pytest.importorskip("hatchling.build")
    monkeypatch.chdir(ROOT)
    with tarfile.open(tmp_path / build.build_sdist(str(tmp_path))) as sdist:
        for member in sdist:
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(sdist.extractfile(member).read())
    monkeypatch.chdir(tmp_path / member.name.split("/")[0])
    with zipfile.ZipFile(tmp_path / build.build_wheel(str(tmp_path))) as wheel:
        held = {name for name in wheel.namelist() if ".dist-info/" not in name}
    modules = {path.relative_to(ROOT).as_posix() for path in ROOT.glob("scatter_app/**/*.py")}
    resources = {f"scatter_app/{path.relative_to(ROOT).as_posix()}" for path in ROOT.glob("resources/**/[!.]*.*")}
    manual = {f"scatter_app/manual/{path.relative_to(ROOT / 'docs').as_posix()}" for path in ROOT.glob("docs/**/*.*")}
    assert held == modules | resources | manual


@pytest.fixture
def launcher(tmp_path, monkeypatch):
    """On a bare system. Its commands are kept in `ran`, and not run; those that hold a word of `refused` fail."""
    module = imported(ROOT / "packaging" / "launch.py")
    module.ran, module.refused, module.VENV = [], set(), tmp_path

    def run(command, cwd=None):
        module.ran.append(" ".join(command))
        return SimpleNamespace(returncode=int(bool(module.refused & set(command))))

    module.subprocess, module.shutil = SimpleNamespace(run=run), SimpleNamespace(which=lambda name: name == "apt-get")
    module.loads, module.write_demo = lambda library: False, lambda: module.ran.append("demo")
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    monkeypatch.setattr(os, "access", lambda *_: True)
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    return module


@linux
def test_with_no_display_the_launcher_needs_no_system_package(launcher):
    launcher.main([])
    assert launcher.ran[-1] == "demo"
    assert not [command for command in launcher.ran if "apt-get" in command]


@linux
def test_the_launcher_installs_what_it_can_and_goes_on(launcher, monkeypatch, capsys):
    monkeypatch.setenv("DISPLAY", ":0")
    launcher.refused = {"libasound2"}
    launcher.main(["song.wav"])
    assert any(command.endswith("recommends libxcb-cursor0") for command in launcher.ran)
    assert "Going on without libasound2\n" in capsys.readouterr().out
    assert launcher.ran[-1].endswith("-m scatter_app song.wav")


@linux
def test_the_launcher_installs_once_and_adds_extras_when_they_are_needed(launcher):
    for arguments in (["effects"], ["effects"], ["batch", "--scheduler=x"], ["bundle"], ["effects"]):
        launcher.main(arguments)
    assert [each.split()[-1] for each in launcher.ran if "pip install" in each] == [
        ".",
        ".[cluster]",
        ".[bundle,cluster]",
    ]
    assert sum("-m venv" in command for command in launcher.ran) == 1


@linux
def test_the_launcher_falls_back_where_the_pins_have_no_wheels(launcher):
    launcher.refused = {"-c"}
    launcher.main(["effects"])
    assert launcher.ran[-2].endswith("--only-binary=:all: --no-compile -e .")
    launcher.refused = {"-e"}
    with pytest.raises(SystemExit, match="oldest systems"):
        launcher.main(["bundle"])


def test_the_licences_of_what_is_held_are_gathered(tmp_path):
    import av
    import soxr

    codecs = list(Path(av.__file__).parents[1].glob("av*/**/*x264*"))
    imported(ROOT / "packaging" / "licences.py").gather([av.__file__, soxr.__file__, *codecs], tmp_path / "licences")
    listed = (tmp_path / "licences" / "README.txt").read_text(encoding="utf-8")
    assert all(word in listed for word in (f"av {av.__version__}: BSD", "LGPL-2.1", *(each.name for each in codecs)))
    assert "numba" not in listed
    assert any("Redistribution" in path.read_text() for path in (tmp_path / "licences" / "av").iterdir())


def test_the_mac_application_has_its_icon_and_may_record(qapp, tmp_path):
    application = imported(ROOT / "packaging" / "mac_application.py")
    assert "record" in plistlib.loads(plistlib.dumps(application.INFO))["NSMicrophoneUsageDescription"]
    assert Image.open(application.draw_icon(tmp_path / "icon.png")).size == (1024, 1024)


@linux
def test_the_launcher_says_that_a_checkout_is_read_only(launcher, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(SystemExit, match="read-only"):
        launcher.main([])


@linux
def test_the_desktop_entry_is_installed_and_removed(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(share := tmp_path / "share"))
    monkeypatch.setattr(sys, "executable", "/my $5 apps/100%/python")
    assert desktop.main([]) == 0
    entry = share / "applications" / "scatter-app.desktop"
    assert r'Exec="/my \\$5 apps/100%%/python" -P -m scatter_app %f' in entry.read_text().splitlines()
    if shutil.which("desktop-file-validate"):
        subprocess.run(["desktop-file-validate", entry], check=True)
    if shutil.which("update-mime-database"):
        assert "application/x-scatter-project:*.scatter" in (share / "mime" / "globs").read_text()
    assert len(list(share.rglob("scatter-app.*"))) == 3
    assert desktop.main(["--remove"]) == 0
    assert not list(share.rglob("*scatter*"))


def test_the_window_has_the_icon(qapp):
    from scatter_app.ui.widgets.theme import ACCENT, apply_theme

    apply_theme(qapp)
    image = qapp.windowIcon().pixmap(128).toImage()
    assert image.pixelColor(image.width() * 27 // 128, image.height() // 2).name() == ACCENT


def double(value):
    return 2 * value


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
def test_a_damaged_kernel_cache_is_made_again(cache, damaged):
    assert jit.kernel(double)(2) == 4
    next(cache.rglob(damaged)).write_bytes(b"")
    assert jit.kernel(double)(2) == 4
    assert (again := jit.kernel(double))(2) == 4
    assert sum(again.stats.cache_hits.values()) == 1


@pytest.mark.parametrize("part", [(caching._CacheLocator, "ensure_cache_path"), (caching.IndexDataCacheFile, "save")])
def test_kernels_run_where_nothing_can_be_written(cache, monkeypatch, part):
    def refuse(*arguments):
        raise OSError("read-only, or full")

    monkeypatch.setattr(*part, refuse)
    assert jit.kernel(double)(2) == 4
    assert not list(cache.rglob("*.nbi"))
