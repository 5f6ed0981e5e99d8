"""Presets: a chain as a readable JSON file."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from scatter_app.chain.chain import Chain
from scatter_app.chain.registry import TRANSFORMS
from scatter_app.decoding.inputs import open_for_reading, read_at, size_of
from scatter_app.files.migration import read_chain
from scatter_app.files.project import check_version
from scatter_app.files.text import json_in, text_of
from scatter_app.runtime.atomic import atomic_write
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.resources import resource_path
from scatter_app.transform_kit.clip import Clip
from scatter_app.transform_kit.parameters import SoundFile

VERSION = 2
_MOST_BYTES = 2**30


def built_in_presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(resource_path("presets").glob("*.json"))}


def load_preset(name: str | Path) -> Chain:
    """A built-in preset by its name, or a file."""
    presets = built_in_presets()
    path = presets.get(str(name).lower().replace(" ", "-"), Path(name))
    if not path.suffix and not path.exists():
        raise ScatterError(f"unknown preset '{name}'; give a file or one of {', '.join(presets)}")
    data = read_preset(path)
    try:
        for step in data["steps"] if isinstance(data.get("steps"), list) else ():
            _resolve_paths(step, path.parent)
        chain = {key: value for key, value in data.items() if key not in ("format", "version", "about")}
        return read_chain(chain, data["version"])
    except ScatterError as error:
        raise ScatterError(f"{path}: {error}") from None


def read_preset(path: Path) -> dict[str, Any]:
    with open_for_reading(path) as file:
        try:
            if size_of(file) > _MOST_BYTES:
                raise ScatterError(f"is not a preset: it is larger than {_MOST_BYTES // 2**30} GiB")
            if b"{" not in read_at(file, 0, 2**16):
                raise ScatterError("is not a preset, which is JSON text in curly brackets")
            data = json_in(text_of(read_at(file, 0, -1)))
            check_version(data, "preset", VERSION)
        except ScatterError as error:
            raise ScatterError(f"{path}: {error}") from None
    return data


def save_preset(chain: Chain, path: Path) -> None:
    """A second sound is named by its path if its file is still there, and is written out in full if not."""
    data = replace(chain, markers=(), beat=None, as_loop=False).to_json()  # Those belong to one recording.
    for step, stored in zip(chain.steps, data["steps"], strict=True):
        for key, value in step.values.items():
            if isinstance(value, Clip) and value.path is not None and value.path.is_file():
                stored[key] = str(value.path)
    lines = [
        f'  "{key}": {json.dumps(value)}'
        for key, value in ({"format": "scatter-preset", "version": VERSION} | data).items()
        if key != "steps"
    ]
    steps = ",\n".join(f"    {json.dumps(step)}" for step in data["steps"])
    with atomic_write(path) as temporary:
        temporary.write_text("{\n" + ",\n".join([*lines, f'  "steps": [\n{steps}\n  ]']) + "\n}\n", encoding="utf-8")


def _resolve_paths(step: Any, folder: Path) -> None:
    """A relative path in a preset starts from the preset's folder."""
    if isinstance(step, dict) and (transform := TRANSFORMS.get(str(step.get("step")))):
        for parameter in transform.parameters:
            if isinstance(parameter, SoundFile) and isinstance(name := step.get(parameter.name), str) and name:
                step[parameter.name] = folder / Path(name).expanduser()
