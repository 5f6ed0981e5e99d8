"""Audio settings, recording from an input, MIDI and OSC."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox, QLineEdit

from scatter_app.atoms.keys import name_of, spelt
from scatter_app.live.control.midi_ports import midi_inputs
from scatter_app.live.control.osc import LOOPBACK, PORT
from scatter_app.live.device import devices, priority
from scatter_app.runtime.errors import ScatterError
from scatter_app.ui.perform.perform_page import Menu, Page
from scatter_app.ui.perform.recorders import Recorders
from scatter_app.ui.perform.remote import Remote
from scatter_app.ui.playback import Playback, clock
from scatter_app.ui.widgets.controls import button, described, icon_button, label, number_box, row

_RATES = {None: "As the sound"} | {rate: f"{rate / 1000:g} kHz" for rate in (44100, 48000, 88200, 96000, 192000)}
_BUFFERS = {None: "Automatic"} | {ms / 1000: f"{ms} ms" for ms in (5, 10, 15, 20, 30, 40, 50, 100, 200)}
_KEYS = "Keys play the selection, or the whole sound. {} is its own pitch."


def _named(names: list[str], current: str | None, nothing: str) -> dict[Any, str]:
    """A device that is remembered but missing stays in the list."""
    missing = {current: f"{current} (missing)"} if current and current not in names else {}
    return {None: nothing, **{name: name for name in names}, **missing}


class ConnectPage(Page):
    def __init__(self, playback: Playback, remote: Remote, recorders: Recorders) -> None:
        super().__init__(playback.session)
        self._playback, self._player, self._remote, self._recorders = playback, playback.player, remote, recorders
        self._found: dict[str, list[str]] = {"output": [], "input": [], "midi": []}
        self._problems: dict[str, str] = {}
        stored: Any = self.session.stored

        self.output = Menu("Output", "The device to play through.", playback.use_device)
        self.rate = Menu(
            "Rate", "If the device refuses it, its own is used.", lambda rate: playback.configure(rate=rate)
        )
        help = "Shorter answers sooner. Choose a longer one if the sound drops out."
        self.buffer = Menu("Buffer", help, lambda buffer: playback.configure(buffer=buffer))
        help = (
            "The device's outputs for left, right and any further channels, as in 3 4. What does not fit is mixed down."
        )
        self.routes = described(QLineEdit(placeholderText="1 2 …"), "Channels", help)
        self.routes.editingFinished.connect(self._route)
        self.routes.returnPressed.connect(self.routes.clearFocus)
        help = "While sound plays. It makes dropouts rarer and changes quicker, and uses more power."
        self.awake = described(QCheckBox("Keep processors awake"), "Keep processors awake", help)
        self.awake.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.awake.clicked.connect(lambda on: playback.configure(awake=on))
        self.rescan = icon_button("refresh", "Look for devices again", self._rescan)
        self.audio_state = label("", "hint", wrap=True)
        rows = (row("Rate", self.rate.box), row("Buffer", self.buffer.box), row("Channels", self.routes))
        self.section("Audio", row("Output", self.output.box, self.rescan), *rows, self.awake, self.audio_state)
        self.awake.setVisible(priority.may_keep_awake())

        self.input = Menu("Input", "The device to record from.", lambda name: stored.setValue("input", name or ""))
        self.record = button("Record a new sound…", "Record the input to a WAV, and open it.", recorders.toggle_input)
        self.record.setCheckable(True)
        self.section("Record", row("Input", self.input.box), self.record)

        self.midi = Menu("MIDI input", "The keyboard or controller to obey, on every channel.", remote.use_midi)
        self.midi_state = label("", "hint", wrap=True)
        self.section("MIDI", row("Input", self.midi.box), self.midi_state)

        self.listening = described(
            QCheckBox("Listen"), "Listen for OSC", "Obey OSC messages. It is off at every start."
        )
        self.listening.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.port = number_box(PORT)
        self.port.setValue(stored.value("osc_port", PORT.default, int) or PORT.default)
        help = f"{LOOPBACK} hears only this computer. With 0.0.0.0, anyone on the network can control Scatter."
        self.host = described(
            QLineEdit(str(stored.value("osc_host", LOOPBACK)), placeholderText=LOOPBACK), "Address", help
        )
        self.host.returnPressed.connect(self.host.clearFocus)
        self.listening.clicked.connect(self._listen)
        self.osc_state = label("", "hint", wrap=True)
        self.section("OSC", row("", self.listening), row("Port", self.port), row("Address", self.host), self.osc_state)
        playback.changed.connect(self.refresh_if_shown)
        remote.changed.connect(lambda: self._look() if self.isVisible() else None)
        self.session.ticked.connect(self._tick)

    def showEvent(self, event: QShowEvent) -> None:
        self._look()

    def refresh(self) -> None:
        settings, osc = self._player.settings, self._remote.osc
        self.output.show(_named(self._found["output"], settings.device, "System default"), settings.device)
        self.rate.show(_RATES, settings.rate)
        self.buffer.show(_BUFFERS, settings.buffer)
        self.awake.setChecked(settings.awake)
        if not self.routes.hasFocus():
            self.routes.setText(" ".join(str(route + 1) for route in settings.routes))
        name = str(self.session.stored.value("input", "")) or None
        self.input.show(_named(self._found["input"], name, "System default"), name)
        self.midi.show(_named(self._found["midi"], self._remote.midi.name, "None"), self._remote.midi.name)
        keys = _KEYS.format(spelt(name_of(self._player.root)))
        self.midi_state.setText("This computer has no MIDI system." if "midi" in self._problems else keys)
        self.midi_state.setToolTip(self._problems.get("midi", ""))
        self.listening.setChecked(osc is not None)
        for widget in (self.port, self.host):
            widget.setEnabled(osc is None)
        self._tick()

    def _tick(self) -> None:
        if not self.isVisible():
            return
        player, osc, recorder = self._player, self._remote.osc, self._recorders.input
        state = f"{player.rate / 1000:g} kHz, latency {player.latency * 1000:.0f} ms. Load {player.load:.0%}, "
        closed = self._problems.get("output", "The device opens when you play.")
        self.audio_state.setText(f"{state}dropouts {player.dropouts}." if player.rate else closed)
        self.osc_state.setText("" if osc is None else f"{osc.received:,} messages received, {osc.dropped:,} dropped.")
        self.record.setChecked(recorder is not None)
        if recorder is None:
            self.record.setText("Record a new sound…")
        else:
            self.record.setText(
                f"Stop at {clock(recorder.file.seconds)}    {20 * math.log10(recorder.peak + 1e-5):.0f} dB"
            )

    def _look(self) -> None:
        lists: dict[str, Callable[[], list[str]]] = {"output": devices.output_devices, "input": devices.input_devices}
        self._problems = {}
        for kind, names in (lists | {"midi": midi_inputs}).items():
            try:
                self._found[kind] = names()
            except ScatterError as error:
                self._found[kind], self._problems[kind] = [], f"{str(error)[0].upper()}{str(error)[1:]}."
        self.refresh()

    def _rescan(self) -> None:
        with self.session.reporting():
            self._playback.reopen(devices.rescan)
        self._look()

    def _route(self) -> None:
        with self.session.reporting():
            self._playback.configure(routes=devices.read_routes(self.routes.text()))

    def _listen(self, on: bool) -> None:
        port, host = round(self.port.value()), self.host.text().strip() or LOOPBACK
        self.session.stored.setValue("osc_port", port)
        self.session.stored.setValue("osc_host", host)
        self._remote.listen(port if on else None, host)
