"""Projects: a zip of JSON and NumPy arrays that holds the source audio. docs/formats.md describes it."""

from __future__ import annotations

import json
import math
import re
import tokenize
import zipfile
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from scatter_app.atoms.book import FOUND_COLUMNS, MOST_ATOMS
from scatter_app.atoms.metadata import Metadata
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.validity import check_columns
from scatter_app.chain.chain import Chain
from scatter_app.chain.named_notes import with_guests_of, with_notes
from scatter_app.decoding.inputs import open_for_reading
from scatter_app.decoding.layouts import fits
from scatter_app.decoding.limits import check_size
from scatter_app.files.migration import read_chain
from scatter_app.notes.transcript import Transcript
from scatter_app.pursuit.found_book import FoundBook
from scatter_app.pursuit.settings import Settings
from scatter_app.repairs.record import RepairRecord
from scatter_app.runtime.atomic import STANDARD_STREAM, atomic_write
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.pieces import write_in_pieces
from scatter_app.runtime.progress import Progress, no_progress
from scatter_app.runtime.spill import let_go, spilled
from scatter_app.structure.analysis import Analysis, analyze, analyze_as_loop
from scatter_app.structure.loops import carriers_round

SUFFIX = ".scatter"
VERSION = 2
MOST_BYTES = 8 * 2**30
_MOST_HEADER_BYTES = 2**30
_ROWS_AT_ONCE = 2**20
# Structure is stored too, so that scopes pick the same atoms however later versions cluster.
_COLUMNS = (*FOUND_COLUMNS, "kind", "molecule", "interference")


@dataclass(frozen=True)
class Project:
    analysis: Analysis
    chain: Chain
    notes: Transcript = None  # type: ignore[assignment]
    """Those of the analysed sound. For another sound they start afresh."""
    repairs: RepairRecord | None = None
    """How the analysed sound came from the original. For another sound there is none."""

    def __post_init__(self) -> None:
        if self.repairs is not None and self.repairs.mended is not self.analysis.sound:
            object.__setattr__(self, "repairs", None)
        if self.notes is None or self.notes.recording.sound is not self.analysis.sound:
            settings = None if self.notes is None else self.notes.settings
            object.__setattr__(self, "notes", Transcript.of(self.analysis.sound, settings))
        object.__setattr__(self, "notes", with_guests_of(self.chain, self.notes))
        object.__setattr__(self, "chain", with_notes(self.chain, self.notes))


def project_of(source: Project | Sound, settings: Settings, progress: Progress, *, as_loop: bool = False) -> Project:
    """A sound is analysed with `settings`. A project that is to become a loop is analysed again, with its own."""
    if isinstance(source, Sound):
        return Project((analyze_as_loop if as_loop else analyze)(source, settings, progress), Chain.for_sound(source))
    if not as_loop or source.analysis.wrapped:
        return source
    analysis = analyze_as_loop(source.analysis.sound, source.analysis.settings, progress)
    return replace(source, analysis=analysis, chain=source.chain.by_region())


def is_project(path: Path) -> bool:
    """What comes through a pipe is taken for a sound, as it can be read only once."""
    try:
        if path == STANDARD_STREAM or not path.is_file():
            return False
        with path.open("rb") as file:
            return path.suffix.lower() == SUFFIX or file.read(4) == b"PK\x03\x04"
    except (OSError, ValueError):
        return False


def save_project(project: Project, path: Path) -> None:
    analysis, sound = project.analysis, project.analysis.sound
    header = {
        "format": "scatter-project",
        "version": VERSION,
        "name": sound.name,
        "sample_rate": sound.sample_rate,
        "layout": sound.layout,
        "metadata": sound.metadata.to_json(),
        "settings": analysis.settings.to_json(),
        "wrapped": analysis.wrapped,
        "molecules": {"threshold": analysis.threshold, "names": dict(analysis.names)},
        "chain": project.chain.to_json(),
        "notes": project.notes.to_json(),
    }
    arrays = {"source": sound.samples, "events": analysis.events}
    book = analysis.book.replace()  # Columns that are worked out for the file are not kept.
    arrays |= {f"atoms/{name}": getattr(book, name) for name in _COLUMNS}
    if project.repairs is not None:
        header["repairs"], arrays["original"] = project.repairs.to_json(), project.repairs.original_samples()
    with atomic_write(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr("project.json", json.dumps(header, allow_nan=False), zipfile.ZIP_DEFLATED, 1)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                layout = np.lib.format.header_data_from_array_1_0(array) | {"fortran_order": False}
                np.lib.format.write_array_header_1_0(member, layout)
                for first in range(0, len(array), _ROWS_AT_ONCE):
                    write_in_pieces(member, array[first : first + _ROWS_AT_ONCE])
                    let_go(array)


def load_project(path: Path, progress: Progress = no_progress) -> Project:
    with open_for_reading(path) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                return _read(archive, progress)
        except ScatterError as error:
            raise ScatterError(f"{path}: {error}") from None
        except KeyError as error:
            raise ScatterError(f"{path}: the project is damaged: a part is missing ({error.args[0]})") from None
        except (
            *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
            *(ValueError, TypeError, AttributeError, IndexError, OverflowError, SyntaxError, tokenize.TokenError),
        ) as error:
            raise ScatterError(f"{path}: is not a Scatter project, or is damaged ({error})") from None


def check_version(header: Any, kind: str, newest: int) -> None:
    """A version that was typed as 1.0 or "1" is put right in `header`."""
    if not isinstance(header, dict) or header.get("format") != f"scatter-{kind}":
        raise ScatterError(f'is not a Scatter {kind}: it lacks "format": "scatter-{kind}"')
    if "version" not in header:
        raise ScatterError(f"the {kind} has no version number")
    if not re.fullmatch(r"[1-9][0-9]{0,8}(\.0+)?", str(header["version"]).strip()):
        raise ScatterError(f"the version must be a whole number such as {newest}, not {header['version']!r:.40}")
    version = header["version"] = int(float(header["version"]))
    if version > newest:
        raise ScatterError(f"was made by a newer Scatter ({kind} format {version}; this one reads up to {newest})")


def _read(archive: zipfile.ZipFile, progress: Progress) -> Project:
    if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
        raise ScatterError(f"unpacks to more than {MOST_BYTES // 2**30} GiB")
    if archive.getinfo("project.json").file_size > _MOST_HEADER_BYTES:
        raise ScatterError(f"its steps unpack to more than {_MOST_HEADER_BYTES // 2**30} GiB")
    header = json.loads(archive.read("project.json"))
    check_version(header, "project", VERSION)
    frames, channels = _shape(archive, "source")
    check_size(frames, channels, header["sample_rate"])
    if max(_shape(archive, name)[0] for name in ("events", *(f"atoms/{name}" for name in _COLUMNS))) > MOST_ATOMS:
        raise ScatterError(f"has more than {MOST_ATOMS // 10**6} million atoms, which is the most")
    carried = {"layout": header.get("layout"), "metadata": Metadata.from_json(header.get("metadata", {}))}
    sound = Sound(spilled(_array(archive, "source")), header["sample_rate"], str(header["name"]), **carried)
    if sound.layout is not None and not fits(sound.layout, sound.channels):
        raise ValueError("the speaker layout does not match the sound")
    if not (sound.frames and np.isfinite([sound.samples.min(), sound.samples.max()]).all()):
        raise ValueError("the source audio is empty or not finite")
    columns, events = {name: _array(archive, f"atoms/{name}") for name in _COLUMNS}, _array(archive, "events")
    check_columns(columns)
    book = FoundBook.of(**columns, sample_rate=sound.sample_rate, seconds=sound.seconds)
    if book.channels != sound.channels or events.ndim != 1 or book.molecule.max(initial=-1) >= len(events):
        raise ValueError("the atoms do not match the sound")
    chain, molecules = read_chain(header["chain"], header["version"]), header["molecules"]
    names = {int(number): str(name) for number, name in molecules["names"].items()}
    wrapped = header.get("wrapped") is True
    carriers = carriers_round(sound, progress) if wrapped else None
    analysis = Analysis.carried(sound, book, Settings.from_json(header["settings"]), progress, carriers)
    analysis = replace(analysis, events=events.astype(np.int32), threshold=float(molecules["threshold"]), names=names)
    analysis = replace(analysis, wrapped=wrapped)
    repairs = (
        RepairRecord.from_json(header["repairs"], _array(archive, "original"), sound) if "repairs" in header else None
    )
    return Project(analysis, chain, Transcript.from_json(header.get("notes"), sound), repairs)


def _shape(archive: zipfile.ZipFile, name: str) -> tuple[int, ...]:
    with archive.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        return np.lib.format.read_array_header_1_0(member)[0]


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Read an array, having made sure that its header asks for no more memory than its member holds."""
    with archive.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(member)
        size = archive.getinfo(f"{name}.npy").file_size - member.tell()
        if dtype.kind not in "fiucb" or math.prod(shape) * dtype.itemsize != size:
            raise ValueError(f"{name} is not a whole array of numbers")
        return np.frombuffer(member.read(), dtype).reshape(shape, order="F" if fortran else "C")
