"""Gather the licences of all that goes into the bundle. packaging/scatter.spec calls this."""

import csv
import os
import platform
import re
import shutil
import subprocess
import sysconfig
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

_LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice|copyright", re.IGNORECASE)
_SHARED_LIBRARY = re.compile(r"\.(so(\.\d+)*|dylib|dll)$")
_COMMON_TEXTS = ("GPL-2", "GPL-3", "LGPL-2.1", "LGPL-3", "Apache-2.0", "MPL-2.0")
_REMARKS = {
    "av": "It holds FFmpeg, linked with x264 and x265, which are under the GPL, version 2 or later. Its FFmpeg "
    "is built for version 3 of the GNU licences. Source: https://github.com/PyAV-Org/pyav-ffmpeg",
    "pyside6-essentials": "It holds Qt, which is offered under the LGPL, version 3. Source: https://download.qt.io",
    "pyinstaller": "Only its starter is here, which its licence lets go with a program under any terms.",
    "python-rtmidi": "On Linux it holds JACK's client library, which is under the LGPL.",
    "soundfile": "It holds libsndfile, with LAME and mpg123, which are under the LGPL.",
    "soxr": "It holds libsoxr, which is under the LGPL, version 2.1 or later.",
    "qtawesome": "It holds icon fonts, under the SIL Open Font License, Apache 2.0, MIT and CC BY 4.0.",
}
"""What a package's own licence does not tell of what it holds."""
_HEAD = """The licences of what this bundle holds
======================================

The folder of each name below has the texts that came with it, and common/ has the licences that many refer to.
Scatter's own code has no licence yet. The manual's page on installing says what is asked of someone who passes this on.
"""


def gather(sources: Iterable[str], folder: Path) -> None:
    """Fill `folder` for a bundle that is made of these files."""
    left = {os.path.realpath(source) for source in sources if source and Path(source).is_file()}
    shutil.rmtree(folder, ignore_errors=True)
    _copy(
        [
            Path(sysconfig.get_path("stdlib"), "LICENSE.txt"),
            Path(sysconfig.get_config_var("installed_base"), "LICENSE.txt"),
        ],
        folder / "python",
    )
    entries = [f"Python {platform.python_version()}: PSF-2.0"]
    for package in sorted(metadata.distributions(), key=lambda package: package.name.lower()):
        home, name = os.path.realpath(str(package.locate_file(""))), re.sub(r"[-_.]+", "-", package.name.lower())
        files = [row[0] for row in csv.reader((package.read_text("RECORD") or "").splitlines()) if row]
        held = left & {os.path.normpath(f"{home}/{file}") for file in files}
        left -= held
        if held and name != "scatter-app":
            texts = [Path(home, file) for file in files if _LICENCE_FILE.search(file) and ".py" not in file[-4:]]
            _copy(texts, folder / name)
            libraries = sorted(path.name for path in map(Path, held) if _is_library(path))
            lines = [
                f"{package.name} {package.version}: {_licence_of(package)}",
                _REMARKS.get(name),
                " ".join(libraries),
            ]
            entries.append("\n    ".join(filter(None, lines)))
    for library in sorted(filter(_is_library, map(Path, left)), key=lambda path: path.name):
        if not library.name.lower().startswith(("libpython", "python3")):
            entries.append(_system_entry(library, folder / "system"))
    _copy([Path("/usr/share/common-licenses", name) for name in _COMMON_TEXTS], folder / "common")
    (folder / "README.txt").write_text("\n".join([_HEAD, *entries, ""]), encoding="utf-8")


def _is_library(path: Path) -> bool:
    """Not a Python extension, which is its package's own code."""
    return bool(_SHARED_LIBRARY.search(path.name)) and not re.search(r"\.(cpython-|abi3)", path.name)


def _licence_of(package: metadata.Distribution) -> str:
    fields = package.metadata
    classified = [each.split(" :: ")[-1] for each in fields.get_all("Classifier", []) if each.startswith("License ::")]
    named = fields.get("License") or ""
    short = named if len(named) < 80 else ""
    return fields.get("License-Expression") or short or ", ".join(classified) or "see its folder"


def _system_entry(library: Path, folder: Path) -> str:
    """Debian and its kin keep each package's licence in a known place."""
    if shutil.which("dpkg"):
        owner = subprocess.run(["dpkg", "--search", f"*/{library.name}"], capture_output=True, text=True).stdout
        package = owner.partition(":")[0]
        if package and _copy([Path("/usr/share/doc", package, "copyright")], folder / package):
            return f"{library.name}, from the system's package {package}: see system/{package}"
    return f"{library.name}, from the system that built this: its licence must be looked up there"


def _copy(texts: list[Path], folder: Path) -> bool:
    """Whether any of them exists."""
    found = [text for text in texts if text.is_file()]
    for number, text in enumerate(found):
        folder.mkdir(parents=True, exist_ok=True)
        repeated = text.name in [each.name for each in found[:number]]
        shutil.copyfile(text, folder / (f"{number}-{text.name}" if repeated else text.name))
    return bool(found)
