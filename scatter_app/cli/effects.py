"""`scatter effects`"""

from argparse import ArgumentParser, Namespace

from scatter_app.chain.registry import TRANSFORMS
from scatter_app.files.presets import built_in_presets, read_preset
from scatter_app.transform_kit.parameters import OptionalNumber, Points

_FOOTER = """Every step takes a scope:
    time=1..2.5 freq=..800 duration=0.1.. level=-40.. interference=..0 kind=tonal+residual
Random steps take seed=N. A number can follow a curve of value@seconds points: pitch:semitones=0@0/12@2.5"""


def add_arguments(parser: ArgumentParser) -> None:
    """It takes none."""


def run(options: Namespace) -> None:
    for name, transform in TRANSFORMS.items():
        if transform.group != "Edit":
            print(f"{name}: {transform.help}")
            for each in transform.parameters:
                default = {True: "on", False: "off"}[each.default] if isinstance(each.default, bool) else each.default
                blank = (
                    f"({each.blank})"
                    if isinstance(each, OptionalNumber)
                    else ""
                    if isinstance(each, Points)
                    else "FILE"
                )
                setting = f"{each.name}={blank if default is None else default}"
                print(f"    {setting:18} {each.allowed}. {each.help}")
    print(f"\n{_FOOTER}\n\nPresets:")
    for name, path in built_in_presets().items():
        print(f"    {name:18} {read_preset(path)['about']}")
