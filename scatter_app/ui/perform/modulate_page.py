"""The LFOs, and what each parameter is linked to."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QFrame, QVBoxLayout, QWidget

from scatter_app.chain import modulation
from scatter_app.chain.chain import TEMPO, Chain
from scatter_app.chain.modulation import CONTROLLER, HZ, PHASE, SHAPE, Lfo
from scatter_app.live.control import targets
from scatter_app.live.control.targets import Target
from scatter_app.transform_kit.parameters import Control, Number, from_slider, to_slider
from scatter_app.ui.perform.perform_page import Menu, Page
from scatter_app.ui.perform.remote import Remote
from scatter_app.ui.session import Session
from scatter_app.ui.widgets.controls import (
    NumberControl,
    button,
    choose,
    chooser,
    icon_button,
    label,
    number_box,
    row,
    styled,
)

_BEATS = {None: "Free", 32: "8 bars", 16: "4 bars", 8: "2 bars", 4: "1 bar", 2: "1/2", 1.5: "1/4 dot", 1: "1/4"}
_BEATS |= {2 / 3: "1/4 trip", 0.75: "1/8 dot", 0.5: "1/8", 1 / 3: "1/8 trip", 0.25: "1/16"}
_FIRST_DEPTH = 0.1
"""A new link swings this part of the slider's travel, so that it is heard at once."""
_FIRST_SEMITONES = 1.0


def _card() -> tuple[QFrame, QVBoxLayout]:
    frame = styled(QFrame(), "card")
    layout = QVBoxLayout(frame)
    layout.setContentsMargins(6, 5, 5, 5)
    layout.setSpacing(3)
    return frame, layout


class LfoCard:
    def __init__(self, page: Page, index: int) -> None:
        self._page, self._index = page, index
        self.frame, layout = _card()
        self.shape = chooser(
            "Shape", SHAPE.options, SHAPE.help, lambda shape: page.store("LFO", lambda: self._with(shape=shape))
        )
        help = "Run freely, or make one cycle in this note length at the tempo."
        self.beats = Menu("Length", help, lambda beats: page.store("LFO", lambda: self._with(beats=beats)))
        self.remove = icon_button(
            "close",
            "Remove this LFO",
            lambda: page.store("Remove LFO", lambda: targets.without_lfo(page.chain, index + 1)),
        )
        self.rate = page.slider("LFO rate", HZ, lambda hz: self._with(hz=hz))
        self.phase = page.slider("LFO phase", PHASE, lambda phase: self._with(phase=phase))
        layout.addLayout(row(label(str(index + 1), "title"), self.shape, self.beats.box, self.remove, spacing=3))
        layout.addWidget(self.rate)
        layout.addWidget(self.phase)

    def show(self, lfo: Lfo, tempo: float) -> None:
        choose(self.shape, lfo.shape)
        self.beats.show(_BEATS | ({} if lfo.beats in _BEATS else {lfo.beats: f"{lfo.beats:g} beats"}), lfo.beats)
        self.rate.setEnabled(lfo.beats is None)
        self.rate.show_value(lfo.rate(tempo))
        self.phase.show_value(lfo.phase)

    def _with(self, **changes: Any) -> Chain:
        chain = self._page.chain
        return replace(
            chain, lfos=tuple(replace(lfo, **changes) if n == self._index else lfo for n, lfo in enumerate(chain.lfos))
        )


class LinkCard:
    """The links of one parameter."""

    def __init__(self, page: Page, remote: Remote, target: Target, parameter: Control) -> None:
        self._page, self._remote, self.target, self.parameter = page, remote, target, parameter
        self.frame, layout = _card()
        self.lfo = Menu("LFO", "The LFO that swings this parameter about its value.", self._use_lfo)
        self.sliders: dict[str, NumberControl] = {}
        if isinstance(parameter, Number) and parameter.continuous:
            layout.addLayout(row("LFO", self.lfo.box))
            self._add_slider(layout, modulation.depth_of(parameter))
        self.controller = number_box(replace(CONTROLLER, low=-1, help="Type the number of a MIDI controller."))
        self.controller.setSpecialValueText("None")
        self.controller.valueChanged.connect(
            lambda cc: page.store("Controller", lambda: self._with(cc=None if cc < 0 else cc))
        )
        help = "Then move a knob on the MIDI input, which you choose under Connect."
        self.learn = button("Learn", help, lambda: remote.learn(None if remote.learning == target else target))
        self.learn.setCheckable(True)
        layout.addLayout(row("Controller", self.controller, self.learn))
        if isinstance(parameter, Number):
            for name, text, end in (("low", "From", "bottom"), ("high", "To", "top")):
                help = f"The value with the controller or the pad at the {end} of its travel."
                self._add_slider(
                    layout, replace(parameter, name=name, label=text, help=help, default=getattr(parameter, name))
                )
        if target.step is not None or target == targets.MORPHING:
            step = "" if target.step is None else f"/step/{target.step + 1}"
            layout.addWidget(label(f"OSC  /scatter{step}/{target.name}", "hint", wrap=True))

    def show(self, chain: Chain) -> None:
        link, count = targets.link_of(chain, self.target), len(chain.lfos)
        self.lfo.show(
            {None: "None"} | {n: f"LFO {n}" for n in range(1, count + 1)} | {count + 1: "A new LFO"}, link.lfo
        )
        for name, slider in self.sliders.items():
            slider.show_value(slider.parameter.default if (value := getattr(link, name)) is None else value)
            slider.setEnabled(link.lfo is not None if name == "depth" else link.cc is not None or link.pad is not None)
        self.controller.blockSignals(True)
        self.controller.setValue(-1 if link.cc is None else link.cc)
        self.controller.blockSignals(False)
        self.learn.setChecked(self._remote.learning == self.target)

    def _add_slider(self, layout: QVBoxLayout, number: Number) -> None:
        self.sliders[number.name] = self._page.slider("Link", number, lambda value: self._with(**{number.name: value}))
        layout.addWidget(self.sliders[number.name])

    def _with(self, **changes: Any) -> Chain:
        return targets.with_link(self._page.chain, self.target, **changes)

    def _use_lfo(self, number: int | None) -> None:
        def linked() -> Chain:
            chain = self._page.chain
            if number is not None and number > len(chain.lfos):
                chain = replace(chain, lfos=(*chain.lfos, Lfo()))
            depth = None if number is None else targets.link_of(chain, self.target).depth or self._first_depth()
            return targets.with_link(chain, self.target, lfo=number, depth=depth)

        self._page.store("Link an LFO", linked)

    def _first_depth(self) -> float:
        assert isinstance(self.parameter, Number)
        depth = modulation.depth_of(self.parameter)
        return _FIRST_SEMITONES if depth.unit == "st" else from_slider(depth, to_slider(depth, 0) + _FIRST_DEPTH / 2)


class ModulatePage(Page):
    def __init__(self, session: Session, remote: Remote) -> None:
        super().__init__(session)
        self._remote, self._chosen = remote, Target(0, "")
        self.link: LinkCard | None = None
        self.lfos: list[LfoCard] = []
        help = "The parameter to link. A right click on a step's control chooses it too. A dot marks those with links."
        self.parameter = Menu("Parameter", help, self.choose)
        self._link_place, self._lfo_places = QVBoxLayout(), QVBoxLayout()
        self.section("Link a parameter", self.parameter.box, self._link_place)
        self.add = button("Add LFO", "Add an LFO, which any number of parameters can follow.", self._add)
        self.tempo = self.slider("Tempo", TEMPO, lambda tempo: replace(self.chain, tempo=tempo))
        self.section("LFOs", self._lfo_places, self.add, self.tempo)
        remote.changed.connect(self.refresh_if_shown)

    def choose(self, target: Target) -> None:
        self._chosen = target
        self._remote.learn(None)

    def refresh(self) -> None:
        chain = self.chain
        parameters = targets.targets(chain)
        target = self._chosen if self._chosen in parameters else next(iter(parameters))
        titles = {
            each: targets.title_of(chain, each) + "  •" * targets.link_of(chain, each).moves for each in parameters
        }
        self.parameter.show(titles, target)
        if self.link is None or (self.link.target, self.link.parameter) != (target, parameters[target]):
            if self.link is not None:
                _discard(self.link.frame)
            self.link = LinkCard(self, self._remote, target, parameters[target])
            self._link_place.addWidget(self.link.frame)
        self.link.show(chain)
        while len(self.lfos) > len(chain.lfos):
            _discard(self.lfos.pop().frame)
        for index, lfo in enumerate(chain.lfos):
            if index == len(self.lfos):
                self.lfos.append(LfoCard(self, index))
                self._lfo_places.addWidget(self.lfos[-1].frame)
            self.lfos[index].show(lfo, chain.tempo)
        self.tempo.show_value(chain.tempo)
        self.setEnabled(self.session.document is not None)

    def _add(self) -> None:
        self.store("Add LFO", lambda: replace(self.chain, lfos=(*self.chain.lfos, Lfo())))


def _discard(widget: QWidget) -> None:
    widget.hide()
    widget.deleteLater()
