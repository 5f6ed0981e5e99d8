"""`repair`, and reading its options, which the command line shares."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from scatter_app.atoms.regions import ALWAYS
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.sound import Sound
from scatter_app.repairs.area import Box
from scatter_app.repairs.repair import MOST_DENOISE_DB, SENSITIVITY, Repair, repaired
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress

Place = str | Mapping[str, Any]
OPTIONS = ("declip", "declick", "sensitivity", "heal", "dehum", "denoise", "noise")


def repair(
    sound: Sound,
    *,
    declip: bool = False,
    declick: bool = False,
    sensitivity: float | None = None,
    heal: Place | Sequence[Place] = (),
    dehum: bool = False,
    denoise: float | None = None,
    noise: str | tuple[float, float] | None = None,
    progress: Progress = no_progress,
) -> Sound:
    """`sound`, of the same length, with the repairs done in the order of these keywords.

    `sensitivity` is that of `declick`, from 0 to 1, and 0.5 unless given. `heal` is a place to remove and fill from its
    surroundings, as "time=1..1.2,freq=2000..5000" or {"time": (1, 1.2)}, or a list of them. `denoise` is the most to
    take off the noise, in dB, and `noise` the seconds that hold nothing else; without them the noise is found. The
    result's `repairs` say what each repair did, or that it found nothing to do.
    """
    if not isinstance(sound, Sound):
        raise ScatterError(f"repair takes a Sound, from load(path) or Sound(samples, rate), not {type(sound).__name__}")
    wanted = read_repairs(
        declip=declip, declick=declick, sensitivity=sensitivity, heal=heal, dehum=dehum, denoise=denoise, noise=noise
    )
    if not wanted:
        raise ScatterError("name at least one repair: declip, declick, heal, dehum or denoise")
    return repaired(sound, wanted, progress)


def read_repairs(
    *, declip: bool, declick: bool, sensitivity: Any, heal: Any, dehum: bool, denoise: Any, noise: Any
) -> tuple[Repair, ...]:
    if sensitivity is not None and not declick:
        raise ScatterError("sensitivity belongs to declick; ask for that too")
    if noise is not None and denoise is None:
        raise ScatterError("noise belongs to denoise; say how many dB to take off with that")
    repairs = [Repair("declip")] if declip else []
    if declick:
        chosen = SENSITIVITY if sensitivity is None else _number("sensitivity", sensitivity, 1)
        repairs.append(Repair("declick", sensitivity=chosen))
    places = heal if isinstance(heal, list | tuple) else [] if heal is None else [heal]
    repairs += [Repair("heal", _box(place)) for place in places]
    if dehum:
        repairs.append(Repair("dehum"))
    if denoise is not None:
        try:
            stretch = Scope.of({"time": noise}).time
        except ScatterError as error:
            raise ScatterError(str(error).replace("time=", "noise=", 1)) from None
        repairs.append(Repair("denoise", most_db=_number("denoise", denoise, MOST_DENOISE_DB), noise=stretch))
    return tuple(repairs)


def _number(name: str, value: Any, most: float) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not 0 <= number <= most:
        raise ScatterError(f"{name}={value} is not a number from 0 to {most:g}")
    return number


def _box(place: Any) -> Box:
    keys = place
    if isinstance(place, str):
        keys = {key.strip(): value for key, _, value in (part.partition("=") for part in place.split(",") if part)}
    if not isinstance(keys, Mapping) or not keys or not set(keys) <= {"time", "freq"}:
        raise ScatterError(f"heal={place} is not a place; write it as time=1..1.2 or time=1..1.2,freq=2000..5000")
    scope = Scope.of(keys)
    return Box(scope.time or ALWAYS, scope.freq or ALWAYS)
