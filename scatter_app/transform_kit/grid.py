"""The grid of beats that a step works to."""

from scatter_app.runtime.errors import ScatterError
from scatter_app.structure.beats import Beat, first_beat
from scatter_app.transform_kit.base import Context


def beat_at(context: Context, bpm: float | None, first: float | None, without: str) -> Beat:
    """What is not given is that of the entering sound. `without` is the message for a sound that has no beat."""
    if bpm is not None:
        return Beat(bpm, first_beat(context.attacks(), bpm) if first is None else first)
    if (found := context.beat()) is None:
        raise ScatterError(without)
    return found if first is None else Beat(found.bpm, first)
