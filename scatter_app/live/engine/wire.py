"""Messages for the render process. What is large, or is known by its identity, is sent only once.

The pipes are private to Scatter's own two processes, which is what makes pickle safe here.
"""

from __future__ import annotations

import itertools
import pickle
import weakref
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import partial
from types import MappingProxyType
from typing import IO, Any

import numpy as np

from scatter_app.atoms.selection import Selection
from scatter_app.atoms.sound import Sound
from scatter_app.chain.step import Step
from scatter_app.live.device.mapped import Mapped, mapping, remove
from scatter_app.live.engine.mix import Cue, Key
from scatter_app.pursuit.found_book import FoundBook
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.folders import data_folder
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.carriers import Carriers
from scatter_app.transform_kit.clip import Clip

_SENT_ONCE = (Sound, Carriers, Analysis, Score, Step, Selection, Clip, Cue, Key)
_LARGE_BYTES = 2**16
_HUGE_BYTES = 2**26
"""The columns of a very long sound go through the disk, so that only the parts being played need memory twice."""

_TOKENS = itertools.count()

Recipe = tuple[Callable[..., Any], tuple[Any, ...]]


class Writer:
    """The reader keeps what it was sent once for as long as that lives here. For one thread at a time."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._known: dict[int, tuple[int, weakref.ref[Any]]] = {}
        self._dead: deque[int] = deque()
        self._files: list[str] = []

    @property
    def has_news(self) -> bool:
        """Whether the reader would let go of something at the next message."""
        return bool(self._dead)

    def has_sent(self, value: object) -> bool:
        return id(value) in self._known

    def write(self, message: object) -> None:
        dead = [self._dead.popleft() for _ in range(len(self._dead))]
        _Pickler(self._pipe, self._reduced).dump((message, dead))
        self._pipe.flush()

    def close(self) -> None:
        """Once the reader has ended."""
        with suppress(OSError):
            self._pipe.close()
        for path in self._files:
            remove(path)

    def _reduced(self, value: Any) -> Any:
        if not (isinstance(value, _SENT_ONCE) or (isinstance(value, np.ndarray) and value.nbytes >= _LARGE_BYTES)):
            return self._recipe(value)
        if id(value) in self._known:
            return _kept, (self._known[id(value)][0],)
        token = next(_TOKENS)
        self._known[id(value)] = token, weakref.ref(value, partial(self._forget, id(value)))
        return _keep, (token, *self._recipe(value))

    def _forget(self, address: int, reference: object) -> None:
        self._dead.append(self._known.pop(address)[0])

    def _recipe(self, value: Any) -> Any:
        """What objects have cached is left behind: it can be large, and another thread may be adding to it."""
        if isinstance(value, Score):
            return _score, (value.analysis, value.chain)
        if isinstance(value, Clip):
            return Clip, (value.sound, value.path, value.analysed)
        if isinstance(value, MappingProxyType):
            return _read_only, (dict(value),)
        if isinstance(value, Mapped):
            self._files.append(value.handed_over())
            return _taken_over, (value.path,)
        if isinstance(value, np.ndarray):
            return self._array_recipe(value)
        if is_dataclass(value) and not isinstance(value, type | FoundBook):
            return _dataclass, (type(value), {field.name: getattr(value, field.name) for field in fields(value)})
        return NotImplemented

    def _array_recipe(self, array: np.ndarray) -> Recipe:
        if array.strides == (0,) and len(array):
            return np.broadcast_to, (array[0], len(array))
        flat = array.ravel()
        data: Mapped | pickle.PickleBuffer = pickle.PickleBuffer(flat.data)
        if array.nbytes >= _HUGE_BYTES:
            with suppress(ScatterError):
                data = Mapped(flat, [data_folder(), None])
        return _array, (data, array.dtype, array.shape, array.flags.writeable)


class _Pickler(pickle.Pickler):
    def __init__(self, pipe: IO[bytes], reduced: Callable[[Any], Any]) -> None:
        super().__init__(pipe, protocol=5)
        self._reduced = reduced

    def reducer_override(self, value: Any) -> Any:
        return self._reduced(value)


def read(pipe: IO[bytes]) -> Any:
    """The next message. Raises `EOFError` once the writer is gone."""
    try:
        message, dead = pickle.load(pipe)
    except pickle.UnpicklingError:
        raise EOFError from None
    for token in dead:
        del _KEPT[token]
    return message


_KEPT: dict[int, Any] = {}
_LAST_SCORES: weakref.WeakValueDictionary[int, Score] = weakref.WeakValueDictionary()


def _keep(token: int, make: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    _KEPT[token] = make(*arguments)
    return _KEPT[token]


def _kept(token: int) -> Any:
    return _KEPT[token]


def _score(analysis: Analysis, chain: Any) -> Score:
    score = _LAST_SCORES[id(analysis)] = Score(analysis, chain, _LAST_SCORES.get(id(analysis)))
    return score


def _read_only(values: dict[str, Any]) -> MappingProxyType[str, Any]:
    return MappingProxyType(values)


def _taken_over(path: str) -> Any:
    try:
        return mapping(path)
    finally:
        remove(path)


def _array(data: Any, kind: np.dtype, shape: tuple[int, ...], writeable: bool) -> np.ndarray:
    """Numba would compile afresh for an array that differed in being writeable."""
    array = np.frombuffer(data, kind).reshape(shape)
    array.setflags(write=writeable)
    return array


def _dataclass(kind: type, values: dict[str, Any]) -> Any:
    """Its values were checked when it was first made."""
    made: Any = object.__new__(kind)
    vars(made).update(values)
    return made
