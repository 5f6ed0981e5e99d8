"""Every transform in `transforms`, by step name."""

import importlib
import pkgutil

from scatter_app import transforms
from scatter_app.transform_kit.base import TIMELINE, Transform

GROUPS = ("Filter", "Pitch", "Time", "Chance", "Substitute", "Granular", "Space", TIMELINE, "Edit")


def _discover() -> dict[str, Transform]:
    found = []
    for entry in pkgutil.iter_modules(transforms.__path__):
        members = vars(importlib.import_module(f"{transforms.__name__}.{entry.name}")).values()
        classes = (member for member in members if isinstance(member, type) and issubclass(member, Transform))
        found += [transform() for transform in classes if "name" in vars(transform)]
    return {each.name: each for each in sorted(found, key=lambda each: (GROUPS.index(each.group), each.name))}


TRANSFORMS = _discover()
