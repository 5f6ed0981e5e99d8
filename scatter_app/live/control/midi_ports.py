"""MIDI ports, through RtMidi."""

import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from scatter_app.runtime.errors import ScatterError

_POLL_SECONDS = 0.002
_NUMBERS = {"linux": r" \d+:\d+$", "win32": r" \d+$|\b\d+- "}
"""What each system adds to a port's name, and changes when it is plugged in again or elsewhere."""


def midi_inputs() -> list[str]:
    with _midi_system("MIDI is not available on this computer") as rtmidi:
        return list(dict.fromkeys(_lister(rtmidi).get_ports()))


def found_again(name: str, ports: list[str]) -> str | None:
    """The port that had this name, under the number that it has now."""
    if name in ports:
        return name
    numbers = re.compile(_NUMBERS.get(sys.platform, "$"))
    return next((port for port in ports if numbers.sub("", port) == numbers.sub("", name)), None)


class Listener:
    """Hands each message of a port to `receive`, on a thread of its own.

    It polls. RtMidi's own thread would need the interpreter for a callback, and closing the port waits for that thread
    while it holds the interpreter.
    """

    def __init__(self, name: str, receive: Callable[[Any], None]) -> None:
        with _midi_system(f"the MIDI input '{name}' cannot be opened") as rtmidi:
            import mido

            self._port, self._parse = rtmidi.MidiIn(name="Scatter"), mido.Message.from_bytes
            try:
                if name not in (ports := self._port.get_ports()):
                    raise OSError("it is not plugged in")
                self._port.open_port(ports.index(name))
            except BaseException:
                self._port.delete()
                raise
        self._receive, self._closing = receive, threading.Event()
        self._thread = threading.Thread(target=self._run, name="midi", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        with suppress(ScatterError), _midi_system("it is unplugged"):
            self._port.close_port()
        self._port.delete()

    def _run(self) -> None:
        while not self._closing.wait(_POLL_SECONDS):
            while event := self._port.get_message():
                with suppress(ValueError):  # Bytes that are no message.
                    self._receive(self._parse(event[0]))


@cache
def _lister(rtmidi: Any) -> Any:
    """Kept, as each new one is a client that other programs see come and go."""
    return rtmidi.MidiIn(name="Scatter")


@contextmanager
def _midi_system(failure: str) -> Iterator[Any]:
    try:
        import rtmidi

        yield rtmidi
    except Exception as error:  # RtMidi raises a different kind of error for each way in which a system can lack MIDI.
        raise ScatterError(f"{failure} ({error})") from None
