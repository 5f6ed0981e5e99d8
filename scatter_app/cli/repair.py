"""`scatter repair`"""

from argparse import ArgumentParser, Namespace

from scatter_app.cli.arguments import add_encoding, add_input, add_output, add_repairs
from scatter_app.cli.shared import check_output, progress_line, sound_of, tell_of_export
from scatter_app.files.export import export_sound, header_for
from scatter_app.repairs.api import OPTIONS, read_repairs
from scatter_app.repairs.repair import repaired
from scatter_app.runtime.errors import ScatterError


def add_arguments(parser: ArgumentParser) -> None:
    add_input(parser, "SOUND")
    add_output(parser)
    add_repairs(parser)
    add_encoding(parser)


def run(options: Namespace) -> None:
    check_output(options)
    header_for(options.output, options.format, None)
    repairs = read_repairs(**{name: getattr(options, name) for name in OPTIONS})
    if not repairs:
        raise ScatterError("name at least one repair: --declip, --declick, --heal, --dehum or --denoise")
    source = sound_of(options.input)
    with progress_line("Repairing") as progress:
        sound = repaired(source, repairs, progress)
    with progress_line("Writing") as progress:
        report = export_sound(
            sound, options.output, format=options.format, normalise=options.normalise, progress=progress
        )
    for summary in sound.repairs[len(source.repairs) :]:
        print(f"{options.input}: {summary}")
    print(f"{options.output}: {sound.seconds:.2f} s, peak {report.peak_db:+.1f} dBFS")
    tell_of_export(options.output, report)
