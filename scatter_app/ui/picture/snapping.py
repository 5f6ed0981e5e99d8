"""Times that are dragged near a line of the grid, an attack or a marker are drawn onto it."""

import numpy as np

from scatter_app.ui.session import Session

SNAPS = ("grid", "attacks", "markers")
GRID_PIXELS = 14
"""The lines of the grid are at least this far apart."""
_REACH_PIXELS = 7


def snapped(session: Session, time: float, seconds_per_pixel: float, but: str = "") -> float:
    """A marker or an attack is taken before the grid. `but` is the kind of the thing that is being dragged."""
    if session.document is None:
        return time
    score, reach, ruler = session.document.score, _REACH_PIXELS * seconds_per_pixel, session.ruler
    places = {
        "markers": lambda: np.array([at for _, at in score.markers]),
        "attacks": lambda: score.attacks.times if score.knows_beat else np.zeros(0),
        "grid": lambda: ruler.lines(time - reach, time + reach, ruler.step(GRID_PIXELS * seconds_per_pixel)),
    }
    for kind, find in places.items():
        if kind in session.options.snaps and kind != but and len(times := find()):
            nearest = float(times[np.argmin(np.abs(times - time))])
            if abs(nearest - time) <= reach:
                return nearest
    return time
