"""The window's side of MIDI and OSC: their messages become the same edits that the sliders make."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from scatter_app.document.document import Document
from scatter_app.live.control import targets
from scatter_app.live.control.inbox import Inbox, Message, changed_by
from scatter_app.live.control.midi import MidiInput
from scatter_app.live.control.osc import OscServer
from scatter_app.live.control.targets import Target
from scatter_app.ui.playback import Playback

_PORT_WATCH_MS = 1000
_GESTURE_MS = 700
"""Messages with less than this between them are undone together."""


class Remote(QObject):
    changed = Signal()
    _arrived = Signal()

    def __init__(self, playback: Playback) -> None:
        super().__init__(playback)
        self._playback, self._session = playback, playback.session
        self._inbox = Inbox(self._arrived.emit)
        self.midi = MidiInput(playback.player, self._inbox)
        self.osc: OscServer | None = None
        self.learning: Target | None = None
        """The parameter that the next controller to move is given to."""
        self._rested = QTimer(self, singleShot=True, interval=_GESTURE_MS)
        self._rested.timeout.connect(partial(self._session.edit, Document.end_gesture))
        self._arrived.connect(self._obey, Qt.ConnectionType.QueuedConnection)
        self._session.ticked.connect(self._tick)
        self._session.closing.connect(self._close)
        self._watching = QTimer(self, interval=_PORT_WATCH_MS)
        self._watching.timeout.connect(self.follow_port)
        self._watching.start()
        self.midi.name = str(self._session.stored.value("midi", "")) or None
        if self.midi.follow_port():
            playback.set("keyboard", True)

    def follow_port(self) -> None:
        if self.midi.follow_port():
            if self.midi.connected:
                self._session.said.emit(f"The MIDI input {self.midi.name} is connected")
            else:
                self._session.notified.emit("The MIDI input is gone. Plug it in again to go on.")
            self._playback.set("keyboard", self.midi.connected)
            self.changed.emit()

    def use_midi(self, name: str | None) -> None:
        self.midi.close()
        with self._session.reporting():
            if name is not None:
                self.midi.open(name)
            self._session.stored.setValue("midi", name or "")
        self._playback.set("keyboard", self.midi.connected)
        self.changed.emit()

    def listen(self, port: int | None, host: str = "") -> None:
        """None switches OSC off."""
        if self.osc is not None:
            self.osc.close()
        self.osc = None
        if port is not None:
            with self._session.reporting():
                self.osc = OscServer(self._inbox, port, host)
        self.changed.emit()

    def learn(self, target: Target | None) -> None:
        self.learning = target
        self.changed.emit()

    def _obey(self) -> None:
        self._session.edit(self._apply, self._inbox.take())

    def _apply(self, document: Document, messages: Sequence[Message]) -> None:
        chain, player = document.project.chain, self._playback.player
        for message in messages:
            if message.kind == "seek":
                player.seek(message.value)
            elif message.kind == "transport":
                if message.value != player.playing:
                    self._playback.toggle()
            elif message.kind == "cc" and (target := self.learning) is not None:
                if target in targets.targets(chain):
                    chain = targets.with_link(chain, target, cc=message.subject)
                self.learn(None)
            else:
                chain = changed_by(chain, message)
        document.commit("Remote control", gesture=self, chain=chain)
        self._rested.start()

    def _tick(self) -> None:
        if problem := self.midi.problem:
            self.midi.problem = None
            self._session.notified.emit(problem)

    def _close(self) -> None:
        self._watching.stop()
        self.midi.close()
        self.listen(None)
        self._inbox.take()
