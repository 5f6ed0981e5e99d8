"""Dictionary files: TOML, with a [[block]] table for each family of atoms. docs/analysis.md describes them."""

from __future__ import annotations

import json
import os
import tomllib
from pathlib import Path

from scatter_app.decoding.inputs import open_for_reading
from scatter_app.files.project import check_version
from scatter_app.files.text import text_of, with_plain_spaces
from scatter_app.pursuit.dictionary import Dictionary
from scatter_app.pursuit.learning import learned_from_folder
from scatter_app.runtime.atomic import atomic_write
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress
from scatter_app.runtime.resources import resource_path

VERSION = 1
PRESETS = (
    "general",
    "percussive",
    "tonal",
    "voice",
    "wavelet",
    "learned",
    "mdct",
    "fourier",
    "cosine",
    "sine",
    "mixed",
)
MOST_BYTES = 2**18
_HEAD = f'format = "scatter-dictionary"\nversion = {VERSION}'


def load_dictionary(name: str | os.PathLike[str]) -> Dictionary:
    """A preset by its name, or a file."""
    if not isinstance(name, str | os.PathLike):
        raise ScatterError(f"a dictionary is given by a name or a path, not as {type(name).__name__}")
    path = Path(name)
    if isinstance(name, str) and name.lower() in PRESETS:
        path = resource_path("dictionaries", f"{name.lower()}.toml")
    elif not path.suffix and not os.path.isfile(path):  # noqa: PTH113 - `Path.is_file` raises on a name too long.
        raise ScatterError(f"unknown dictionary '{name}'; give a .toml file or one of {', '.join(PRESETS)}")
    with open_for_reading(path) as file:
        try:
            return _parse(file.read(MOST_BYTES + 1), path.stem[:80])
        except ScatterError as error:
            raise ScatterError(f"{path}: {error}") from None


def chosen_dictionary(
    name: str | os.PathLike[str] | None, learn_from: str | os.PathLike[str] | None, progress: Progress
) -> Dictionary | None:
    """As a command or a function is told it. A folder to `learn_from` implies the preset `learned`."""
    if learn_from is None:
        return None if name is None else load_dictionary(name)
    if not isinstance(learn_from, str | os.PathLike):
        raise ScatterError(f"a folder to learn from is given by its path, not as {type(learn_from).__name__}")
    return learned_from_folder(load_dictionary("learned" if name is None else name), Path(learn_from), progress)


def save_dictionary(dictionary: Dictionary, path: Path) -> None:
    data = dictionary.to_json()
    tables = [(_HEAD, {key: data[key] for key in ("name", "about") if data[key]})]
    tables += [("\n[[block]]", block) for block in data["block"]]
    lines = [line for head, table in tables for line in (head, *(f"{key} = {_toml(table[key])}" for key in table))]
    with atomic_write(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="utf-8", errors="replace")


def _toml(value: object) -> str:
    """TOML writes numbers and strings as JSON does, but for DEL."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _parse(raw: bytes, name: str) -> Dictionary:
    if len(raw) > MOST_BYTES:
        raise ScatterError(f"is not a dictionary: it is larger than {MOST_BYTES // 1024} KiB")
    try:
        text = text_of(raw)
        if "\0" in text:
            raise ScatterError("is not text in UTF-8; save it as that")
        data = tomllib.loads(with_plain_spaces(text))
        if "format" not in data or "version" not in data:
            raise ScatterError(f"a dictionary starts with the lines {' and '.join(_HEAD.splitlines())}")
        check_version(data, "dictionary", VERSION)
        del data["format"], data["version"]
        return Dictionary.from_json(data | {"name": name} if data.get("name", "") == "" else data)
    except tomllib.TOMLDecodeError as error:
        raise ScatterError(f"is not valid TOML: {error}") from None
    except (ValueError, RecursionError):
        raise ScatterError("a value is far too long, or too deeply nested") from None
