"""A box to type a number in."""

from __future__ import annotations

import math

from PySide6.QtGui import QValidator
from PySide6.QtWidgets import QDoubleSpinBox

from scatter_app.atoms.units import number_in
from scatter_app.transform_kit.parameters import Number, decimals

_KEPT_DECIMALS, _SHOWN_DIGITS = 9, 6


class NumberBox(QDoubleSpinBox):
    """It keeps every digit that is typed, and takes other units. What is no number leaves the value as it was."""

    def __init__(self, parameter: Number) -> None:
        self._parameter = parameter
        super().__init__()
        self.setDecimals(0 if parameter.whole else _KEPT_DECIMALS)

    def textFromValue(self, value: float) -> str:
        fewest, unit = decimals(self._parameter), self._parameter.unit
        most = max(_SHOWN_DIGITS - len(str(int(abs(value)))), fewest)
        places = max(len(f"{value:.{most}f}".partition(".")[2].rstrip("0")), fewest)
        return f"{value:.{places}f} {unit}".strip()

    def valueFromText(self, text: str) -> float:
        number = self._read(text)
        return self.value() if number is None else min(max(number, self.minimum()), self.maximum())

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        state = QValidator.State.Intermediate if self._read(text) is None else QValidator.State.Acceptable
        return state, text, position

    def fixup(self, text: str) -> str:
        return self.textFromValue(self.value())

    def _read(self, text: str) -> float | None:
        if text in (self.textFromValue(self.value()), self.specialValueText() or None):
            return self.value()
        try:
            number = number_in(self._parameter.unit, text.replace(",", "."))
        except (ValueError, OverflowError):
            return None
        return None if math.isnan(number) else number
