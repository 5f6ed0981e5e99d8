"""The Perform panel: playing by hand, modulation, and connections to the outside."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QVBoxLayout, QWidget

from scatter_app.chain.chain import MORPH, Chain
from scatter_app.chain.modulation import travel_of
from scatter_app.document.document import Document
from scatter_app.live.control import targets
from scatter_app.live.control.targets import MORPHING, Target
from scatter_app.live.player import SPEED
from scatter_app.ui.perform.connect_page import ConnectPage
from scatter_app.ui.perform.modulate_page import ModulatePage
from scatter_app.ui.perform.perform_page import Menu, Page
from scatter_app.ui.perform.recorders import Recorders
from scatter_app.ui.perform.remote import Remote
from scatter_app.ui.perform.xy_pad import XyPad
from scatter_app.ui.playback import Playback, clock
from scatter_app.ui.widgets.controls import NumberControl, button, label, row


class PerformPanel(QWidget):
    wanted = Signal()
    """The panel asks to be shown."""

    def __init__(self, playback: Playback, open_sound: Callable[[Path], None]) -> None:
        super().__init__()
        self.remote, self.recorders = Remote(playback), Recorders(playback, open_sound)
        self.play, self.modulate = PlayPage(playback, self.recorders), ModulatePage(playback.session, self.remote)
        self.connections = ConnectPage(playback, self.remote, self.recorders)
        self._pages = {"Play": self.play, "Modulate": self.modulate, "Connect": self.connections}
        helps = ("Speed, freeze, the pad, the morph and recording.", "LFOs and controllers.", "Audio, MIDI and OSC.")
        self._tabs = {
            name: button(name, help, partial(self.show_page, name))
            for name, help in zip(self._pages, helps, strict=True)
        }
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 8, 6, 8)
        layout.setSpacing(0)
        layout.addLayout(row(*self._tabs.values(), spacing=2))
        for name, page in self._pages.items():
            layout.addWidget(page)
            self._tabs[name].setCheckable(True)
        layout.addStretch()
        self.show_page("Play")

    def show_page(self, name: str) -> None:
        for each, page in self._pages.items():
            page.setVisible(each == name)
            self._tabs[each].setChecked(each == name)

    def reveal(self, name: str) -> None:
        self.wanted.emit()
        self.show_page(name)

    def link(self, target: Target) -> None:
        self.modulate.choose(target)
        self.reveal("Modulate")


class PlayPage(Page):
    def __init__(self, playback: Playback, recorders: Recorders) -> None:
        super().__init__(playback.session)
        self._playback, self._player = playback, playback.player
        self.speed = NumberControl(SPEED)
        self.speed.changed.connect(partial(setattr, self._player, "speed"))
        self.freeze = button("Freeze", "Hold the sound at the playhead. Z holds it at the pointer.", playback.freeze)
        help = "Write all that you hear to a WAV, until you press this again (Ctrl+R)."
        self.record = button("Record…", help, recorders.toggle_performance)
        for each in (self.freeze, self.record):
            each.setCheckable(True)
        self.section("Playhead", self.speed, row(self.freeze, self.record))

        self.pad = XyPad()
        self.pad.moved.connect(self._pad_moved)
        self.pad.finished.connect(partial(self.session.edit, Document.end_gesture))
        self.axes = {
            axis: Menu(name, "What the pad moves. Set its range under Modulate.", partial(self._assign, axis))
            for axis, name in (("x", "Across"), ("y", "Up"))
        }
        self.section("Pad", self.pad, *(row(menu.box.accessibleName(), menu.box) for menu in self.axes.values()))

        self.stores = {
            side: button(
                f"Store {side.upper()}", f"Keep all settings as snapshot {side.upper()}.", partial(self._keep, side)
            )
            for side in "ab"
        }
        self.morph = self.slider("Morph", MORPH, lambda value: targets.with_value(self.chain, MORPHING, value))
        self._hint = label("", "hint", wrap=True)
        self.section("Snapshots", row(*self.stores.values()), self.morph, self._hint)
        self.session.ticked.connect(self._tick)

    def refresh(self) -> None:
        chain, place = self.chain, {}
        parameters = targets.targets(chain)
        options = {None: "Nothing"} | {target: targets.title_of(chain, target) for target in parameters}
        for axis, menu in self.axes.items():
            target = next(iter(targets.linked(chain, "pad", axis)), None)
            menu.show(options, target)
            if target is not None:
                place[axis] = travel_of(
                    parameters[target], targets.link_of(chain, target), targets.value_of(chain, target)
                )
        self.pad.show_place((place.get("x", 0.5), place.get("y", 0.5)) if place else None)
        missing = [side.upper() for side in self.stores if not targets.has_snapshot(chain, side)]
        self.morph.setEnabled(not missing)
        self.morph.show_value(chain.morph)
        hints = (
            "",
            f"Now change the chain, and store {''.join(missing)}.",
            "Store two settings of the chain to glide between.",
        )
        self._hint.setText(hints[len(missing)])
        self.setEnabled(self.session.document is not None)

    def _tick(self) -> None:
        recording = self._player.recording
        self.freeze.setChecked(self._playback.frozen)
        self.record.setChecked(recording is not None)
        self.record.setText("Record…" if recording is None else f"Stop at {clock(recording.seconds)}")

    def _pad_moved(self, x: float, y: float) -> None:
        self.store("Pad", lambda: targets.moved(targets.moved(self.chain, "pad", "x", x), "pad", "y", y), self.pad)

    def _assign(self, axis: str, target: Target | None) -> None:
        def assigned() -> Chain:
            chain = self.chain
            for each in targets.linked(chain, "pad", axis):
                chain = targets.with_link(chain, each, pad=None)
            return chain if target is None else targets.with_link(chain, target, pad=axis)

        self.store("Assign the pad", assigned)

    def _keep(self, side: str) -> None:
        self.store(f"Store snapshot {side.upper()}", lambda: targets.with_snapshot(self.chain, side))
