"""A second sound that a step draws on."""

from __future__ import annotations

import base64
import os
import threading
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from scatter_app.atoms.sound import Sound
from scatter_app.decoding.sounds import read_sound
from scatter_app.pursuit.settings import Settings
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress
from scatter_app.structure.analysis import Analysis, analyze


class Clip:
    """It holds its samples and is stored with them, so that a chain does not depend on the file that they came from."""

    def __init__(self, sound: Sound, path: Path | None = None, analysed: Analysis | None = None) -> None:
        self.sound, self.path, self.analysed = sound, path, analysed
        self._lock = threading.Lock()

    @classmethod
    def of(cls, value: Any) -> Clip:
        """From a path, a `Sound` or what `to_json` wrote."""
        if isinstance(value, Clip):
            return value
        if isinstance(value, Sound):
            return cls(value)
        if isinstance(value, str | os.PathLike):
            path = Path(value).expanduser()
            return cls(read_sound(path), path.resolve())
        try:
            samples = np.frombuffer(base64.b64decode(value["samples"]), "<f4").reshape(-1, value["channels"])
            if not (len(samples) and np.isfinite(samples).all()):
                raise ValueError
            return cls(Sound(samples, value["sample_rate"], str(value["name"])))
        except (TypeError, ValueError, KeyError, IndexError):
            raise ScatterError("the second sound is neither a file's path nor a whole stored sound") from None

    def analysis(self, progress: Progress = no_progress) -> Analysis:
        """Made with the default settings on the first call, which the window does ahead of time on a worker."""
        with self._lock:
            if self.analysed is None:
                self.analysed = analyze(self.sound, Settings(), progress)
            return self.analysed

    def to_json(self) -> dict[str, Any]:
        sound = self.sound
        return {"name": sound.name, "sample_rate": sound.sample_rate, "channels": sound.channels, "samples": self._text}

    @cached_property
    def _text(self) -> str:
        return base64.b64encode(self.sound.samples.astype("<f4").tobytes()).decode()

    def __str__(self) -> str:
        return self.sound.name
