"""Messages from MIDI and OSC, on their way to the chain."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from scatter_app.chain.chain import Chain
from scatter_app.live.control import targets
from scatter_app.live.control.targets import Target
from scatter_app.runtime.errors import ScatterError
from scatter_app.transform_kit.parameters import Choice, Number

_MOST_WAITING = 256


class Message(NamedTuple):
    kind: str
    """One of: set, whose subject is a `Target`; cc, with a controller's number; transport and seek, with none."""
    subject: Any
    value: Any


class Inbox:
    """Holds only the newest message on each subject, so that a flood costs one change. `wake` says that some wait."""

    def __init__(self, wake: Callable[[], object]) -> None:
        self._wake, self._lock = wake, threading.Lock()
        self._waiting: dict[tuple[str, Any], Message] = {}

    def put(self, message: Message) -> None:
        with self._lock:
            first = not self._waiting
            self._waiting.pop(message[:2], None)
            if len(self._waiting) < _MOST_WAITING or message.kind != "set":
                self._waiting[message[:2]] = message
        if first:
            self._wake()

    def take(self) -> list[Message]:
        with self._lock:
            waiting, self._waiting = self._waiting, {}
        return list(waiting.values())


def changed_by(chain: Chain, message: Message) -> Chain:
    """A number is held to its range. A message that fits no parameter changes nothing, and none can name a file."""
    if message.kind == "cc":
        # 64 is the middle, as on a knob with a notch.
        travel = message.value / 128 if message.value <= 64 else 0.5 + (message.value - 64) / 126
        return targets.moved(chain, "cc", message.subject, travel)
    target: Target = message.subject
    if message.kind != "set" or (parameter := targets.targets(chain).get(target)) is None:
        return chain
    value = message.value
    if not isinstance(value, str):
        if isinstance(parameter, Number):
            value = min(max(round(value) if parameter.whole else float(value), parameter.low), parameter.high)
        elif isinstance(parameter, Choice):
            value = parameter.options[min(max(round(value), 0), len(parameter.options) - 1)]
        else:
            value = value >= 0.5
    try:
        return targets.with_value(chain, target, value)
    except ScatterError:
        return chain
