"""What MIDI messages do, on every channel: keys go straight to the player, and controllers to the inbox."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from scatter_app.live.control.inbox import Inbox, Message
from scatter_app.live.control.midi_ports import Listener, found_again, midi_inputs
from scatter_app.live.player import Player
from scatter_app.runtime.errors import ScatterError

_MODULATION, _DATA_ENTRY, _EXPRESSION, _SUSTAIN = 1, 6, 11, 64
_AT_REST = {_MODULATION: 0, _EXPRESSION: 127, _SUSTAIN: 0, 65: 0, 66: 0, 67: 0}
"""What Reset All Controllers sets, besides the pitch wheel. The last three are the other pedals."""
_PARAMETER_NUMBER = (98, 99, 100, 101)
_BEND_RANGE_CHOSEN = {100: 0, 101: 0}
_FIRST_MODE_MESSAGE, _RESET, _LOCAL_CONTROL = 120, 121, 122
"""The other mode messages end all notes."""
_USUAL_BEND_RANGE, _WIDEST_BEND_RANGE = 2, 24


class MidiInput:
    def __init__(self, player: Player, inbox: Inbox) -> None:
        self._player, self._inbox = player, inbox
        self.name: str | None = None
        """The port that was chosen, whether or not it is plugged in."""
        self.problem: str | None = None
        """Why the last key made no sound."""
        self._listener: Listener | None = None
        self._sustained = set[int]()
        self._controllers: dict[int, int] = {}
        self._parameter: dict[int, int] = {}
        self._bend_range = _USUAL_BEND_RANGE

    @property
    def connected(self) -> bool:
        return self._listener is not None

    def open(self, name: str) -> None:
        self.close()
        self._listener, self.name = Listener(name, self.receive), name

    def close(self) -> None:
        self._disconnect()
        self.name = None

    def follow_port(self) -> bool:
        """Let go of a port that has vanished, and take it up when it is back. True if either happened."""
        if self.name is None:
            return False
        before = self._listener
        try:
            port = found_again(self.name, midi_inputs())
        except ScatterError:  # There is no MIDI system, and each time it is asked it prints a complaint.
            port = self.name = None
        if self.connected and (port is None or port != self.name):
            self._disconnect()
        if not self.connected and port is not None:
            with suppress(ScatterError):  # Another program may still hold it.
                self._listener, self.name = Listener(port, self.receive), port
        return self._listener is not before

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
        elif message.type == "pitchwheel":
            self._player.bend(self._bend_range * message.pitch / (8191 if message.pitch > 0 else 8192))
        elif message.type == "control_change":
            self._control(message.control, message.value)
        elif message.type == "songpos":
            self._inbox.put(Message("seek", None, self._time_of(message.pos)))
        elif message.type in ("start", "continue", "stop"):
            if message.type == "start":
                self._inbox.put(Message("seek", None, 0.0))
            self._inbox.put(Message("transport", None, message.type != "stop"))
        while self._sustained and self._controllers.get(_SUSTAIN, 0) < 64:
            self._player.release(self._sustained.pop())

    def _control(self, number: int, value: int) -> None:
        if number == _RESET:
            self._player.bend(0)
            self._parameter = {}
            for each, at_rest in _AT_REST.items():
                if self._controllers.get(each, at_rest) != at_rest:
                    self._control(each, at_rest)
        elif number >= _FIRST_MODE_MESSAGE:
            if number != _LOCAL_CONTROL:
                self._silence()
        else:
            if number in _PARAMETER_NUMBER:
                same_kind = {each: part for each, part in self._parameter.items() if each // 2 == number // 2}
                self._parameter = same_kind | {number: value}
            elif number == _DATA_ENTRY and self._parameter == _BEND_RANGE_CHOSEN:
                self._bend_range = min(value, _WIDEST_BEND_RANGE)
            self._controllers[number] = value
            self._inbox.put(Message("cc", number, value))

    def _time_of(self, sixteenths: int) -> float:
        """At the sound's own tempo, or at that of the LFOs if it has no beat. Position 0 is its start, as for Start."""
        if (score := self._player.score) is None:
            return 0.0
        beat = score.beat if score.knows_beat else None
        return sixteenths / 4 * 60 / (score.chain.tempo if beat is None else beat.bpm)

    def _disconnect(self) -> None:
        if self._listener is not None:
            self._listener.close()
        self._listener = None
        self._player.bend(0)
        self._silence()

    def _silence(self) -> None:
        self._controllers.pop(_SUSTAIN, None)
        self._sustained = set()
        self._player.release()
