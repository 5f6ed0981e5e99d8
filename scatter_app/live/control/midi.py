"""MIDI input, on every channel: keys go straight to the player, and controllers to the inbox."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from scatter_app.live.control.inbox import Inbox, Message
from scatter_app.live.player import Player
from scatter_app.runtime.errors import ScatterError

_SUSTAIN = 64
_SILENCE = (120, 123)
"""All sound off, and all notes off."""


def midi_inputs() -> list[str]:
    with _midi_system("MIDI is not available on this computer") as mido:
        return list(dict.fromkeys(mido.get_input_names()))


@contextmanager
def _midi_system(failure: str) -> Iterator[Any]:
    try:
        import mido

        yield mido
    except Exception as error:  # RtMidi raises a different kind of error for each way in which a system can lack MIDI.
        raise ScatterError(f"{failure} ({error})") from None


class MidiInput:
    def __init__(self, player: Player, inbox: Inbox) -> None:
        self._player, self._inbox = player, inbox
        self.name: str | None = None
        self.problem: str | None = None
        """Why the last key made no sound."""
        self._port: Any = None
        self._pedal, self._sustained = False, set[int]()

    def open(self, name: str) -> None:
        self.close()
        with _midi_system(f"the MIDI input '{name}' cannot be opened") as mido:
            self._port, self.name = mido.open_input(name, callback=self.receive), name

    def close(self) -> None:
        if self._port is not None:
            self._port.close()
        self._port = self.name = None
        self._silence()

    def receive(self, message: Any) -> None:
        """Act on a `mido.Message`, from any one thread."""
        if message.type == "note_on" and message.velocity:
            self._sustained.discard(message.note)
            try:
                self._player.press(message.note, message.velocity)
            except ScatterError as error:
                self.problem = str(error)
        elif message.type in ("note_on", "note_off"):
            self._sustained.add(message.note)
        elif message.type == "control_change":
            if message.control in _SILENCE:
                self._silence()
                return
            if message.control == _SUSTAIN:
                self._pedal = message.value >= 64
            self._inbox.put(Message("cc", message.control, message.value))
        elif message.type in ("start", "continue", "stop"):
            if message.type == "start":
                self._inbox.put(Message("seek", None, 0.0))
            self._inbox.put(Message("transport", None, message.type != "stop"))
        while self._sustained and not self._pedal:
            self._player.release(self._sustained.pop())

    def _silence(self) -> None:
        self._pedal, self._sustained = False, set()
        self._player.release()
