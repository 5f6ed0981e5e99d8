"""The words for things and for what was done to them. The list of edits and the history use the same ones."""

from __future__ import annotations

from scatter_app.atoms.regions import ALWAYS, Harmonics, HeldRegion, Range, Ranges, Region
from scatter_app.atoms.selection import Held, Selection
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.pictures.viewport import nearest_note
from scatter_app.transform_kit.parameters import Number

_SHAPES = {"lasso": "Lasso", "brush": "Stroke"}


def thing_name(selection: Selection, span: Range, title: str = "") -> str:
    """Such as "B3 at 4.62 s" or "2.50 to 2.60 s"."""
    regions = [region for _, region in selection.parts]
    if not regions:
        return title or "Nothing"
    first, place = _shape(regions[0]), f"at {span[0]:.2f} s"
    if title:
        return f"{title} {place}"
    if selection.parts[-1] == ("toggle", Ranges()):
        return f"All but {_noun(regions[0])}" if len(regions) == 2 else "All but a selection"
    if len(regions) > 1:
        added = sum(operation == "add" for operation, _ in selection.parts)
        return (
            f"{_noun(regions[0])} and {added - 1} more {place}" if added > 1 else f"Part of {_noun(regions[0])} {place}"
        )
    if isinstance(first, Ranges) and not _label(regions[0]):
        return _ranges_name(first, span)
    return f"{_noun(regions[0])} {place}"


def _shape(region: Region) -> Region:
    return region.region if isinstance(region, Held) else region


def _label(region: Region) -> str:
    return region.label if isinstance(region, HeldRegion) else ""


def _noun(region: Region) -> str:
    shape = _shape(region)
    if isinstance(shape, Harmonics):
        return f"Harmonics of {nearest_note(shape.hz)[0]}"
    return _label(region) or ("Range" if isinstance(shape, Ranges) else _SHAPES.get(shape.name, "Selection"))


def _ranges_name(ranges: Ranges, span: Range) -> str:
    limits = {measure: bounds for measure, bounds in ranges.limits if bounds != ALWAYS}
    words = [f"{span[0]:.2f} to {span[1]:.2f} s"] if limits.pop("time", None) else []
    if band := limits.pop("frequency", None):
        low, high = band
        open_sided = f"below {high:.0f} Hz" if low <= 0 else f"above {low:.0f} Hz"
        words.append(f"{low:.0f} to {high:.0f} Hz" if low > 0 and high < ALWAYS[1] else open_sided)
    name = ", ".join([*words, *(f"by {measure}" for measure in limits)]) or "everything"
    return name[0].upper() + name[1:]


def change_name(step: Step, chain: Chain) -> str:
    """Such as "+2 st" or "erased". Empty for an insert that is as it was made."""
    if step.name == "mute":
        return "erased"
    if step.name == "double":
        return "duplicated"
    if step.name == "tune":
        return _tuning_name(step)
    if step.name == "layer":
        number = step.values["number"]
        return f"to {chain.all_layers[number].name}" if number < len(chain.all_layers) else f"to layer {number}"
    numbers = [each for each in step.transform.parameters if isinstance(each, Number)]
    changed = [each for each in numbers if step.values[each.name] != each.default]
    amounts = [
        _amount(each, step.values[each.name]) for each in changed if (step.name, each.name) != ("insert", "seconds")
    ]
    if step.name in ("move", "pitch", "gain", "stretch", "insert") and (amounts or step.name == "insert"):
        return ", ".join(amounts)
    return " ".join([step.transform.title.lower(), ", ".join(amounts)]).strip()


def timeline_names(step: Step, span: Range, added: float) -> tuple[str, str]:
    """The name in the list, and the tag on the picture. `added` is how much longer the step makes the sound."""
    title, values = step.title or step.transform.title, step.values
    details = [f"{word} {_length(values[key])}" for word, key in (("in", "rise"), ("out", "fall")) if values.get(key)]
    if step.name == "pad" or (step.name in ("cut", "trim") and added < 0):
        details = [_length(values["seconds"]) if step.name == "pad" else f"−{_length(-added)}"]
    if values.get("bars"):
        details = [f"{values['bars']:g} bar{'s' * (values['bars'] != 1)}"]
    elif step.name == "retime" and values["markers"]:
        details = [f"{len(values['markers'].times)} marker{'s' * (len(values['markers'].times) > 1)}"]
    placed = step.name != "trim" and not (step.name == "fade" and step.scope.everything)
    return ", ".join([f"{title} at {span[0]:.2f} s" if placed else title, *details]), title


def _length(seconds: float) -> str:
    return f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:.2f} s"


def _tuning_name(step: Step) -> str:
    values = step.values
    scale = "" if values["scale"] == "chromatic" else f" to {values['root'].upper()} {values['scale']}"
    amount = "" if values["amount"] == 100 else f" {values['amount']:g} %"
    words = [f"tuned{amount}{scale}"] if values["amount"] else []
    return ", ".join(words + [f"{key} {values[key]:g} %" for key in ("drift", "vibrato") if values[key] != 100])


def _amount(parameter: Number, value: float) -> str:
    if parameter.unit == "×":
        return f"×{value:.6g}"
    unit = parameter.unit
    if unit == "s" and abs(value) < 1:
        value, unit = value * 1000, "ms"
    sign = "+" if parameter.low < 0 else ""
    return f"{round(value, 2):{sign}g} {unit}".strip().replace("-", "−")
