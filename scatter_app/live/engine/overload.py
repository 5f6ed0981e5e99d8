"""How many of the atoms playback can afford."""

import time

AIMED_LOAD, _HIGH_LOAD, _LOW_LOAD = 0.6, 0.85, 0.35
_LOAD_SECONDS = 0.25
_CALM_SECONDS, _LONGEST_CALM = 2.0, 16.0
_LEAST_KEPT = 1e-3


class Overload:
    """A load is the part of real time that rendering takes."""

    def __init__(self) -> None:
        self.load = 0.0
        self.kept = self.heard = 1.0
        """Under 1 while the quietest atoms are dropped (see `Detail`): as it is to be next, and as it is now."""
        self._busy = self._rendered = 0.0
        self._strained_at = time.perf_counter()
        self._calm = _CALM_SECONDS
        self._held_until = 0.0

    def too_much(self, load: float, kept: float) -> bool:
        """Judge a rendering that was tried at `kept`."""
        if load < AIMED_LOAD or kept <= _LEAST_KEPT:
            return False
        self.kept = max(min(kept * min(0.75 * AIMED_LOAD / load, 0.7), self.kept), _LEAST_KEPT)
        self._strained_at = time.perf_counter()
        return True

    def ran_behind(self, load: float, kept: float) -> None:
        """As `too_much`, but atoms stay away longer: if other programs took the time, prerendering cannot show it."""
        now = time.perf_counter()
        if now >= self._held_until:
            self._held_until = now + self._calm
            self._calm = min(2 * self._calm, _LONGEST_CALM)
        self.too_much(load, kept)

    def refuse_more(self) -> None:
        """Bringing atoms back was too much. The next try waits longer, until `start_afresh`."""
        self.kept = min(self.kept, self.heard)
        self._calm = min(2 * self._calm, _LONGEST_CALM)
        self._strained_at = time.perf_counter()

    def start_afresh(self) -> None:
        self._calm, self._held_until = _CALM_SECONDS, 0.0

    def measure(self, busy: float, rendered: float = 0.0, starving: bool = False) -> None:
        """Count seconds of work, and the seconds of sound that they gave."""
        self._busy, self._rendered = self._busy + busy, self._rendered + rendered
        if self._rendered < _LOAD_SECONDS:
            return
        load, now = self._busy / self._rendered, time.perf_counter()
        self.load = (self.load + load) / 2
        self._busy = self._rendered = 0.0
        if load > _HIGH_LOAD and starving:
            self.ran_behind(load, self.heard)
        elif load > _LOW_LOAD or self.heard != self.kept or now < self._held_until:
            self._strained_at = now
        elif self.kept < 1 and now - self._strained_at > self._calm * self.load / _LOW_LOAD:
            self.kept = min(self.kept * min(0.8 * AIMED_LOAD / max(self.load, load, 0.01), 4), 1)
