"""`scatter render`"""

from argparse import ArgumentParser, Namespace

from scatter_app.atoms.scope import Scope
from scatter_app.cli.arguments import add_chain, add_encoding, add_input, add_output
from scatter_app.cli.shared import check_output, progress_line, score_of, tell_of_export
from scatter_app.files.export import RATE, export_audio, header_for
from scatter_app.files.slices import export_slices


def add_arguments(parser: ArgumentParser) -> None:
    add_input(parser)
    add_output(parser)
    add_chain(parser)
    add_encoding(parser)
    add = parser.add_argument
    add("--range", metavar="A..B", help="only these seconds of the result")
    add("--rate", metavar="HZ", help="default: the source's")
    add("--slices", action="store_true", help="cut it at each attack, into files numbered after the output's name")


def run(options: Namespace) -> None:
    check_output(options)
    span = Scope.of({"time": options.range}).time
    rate = None if options.rate is None else RATE.read(options.rate)
    header_for(options.output, options.format, rate)
    score = score_of(options)
    with progress_line("Rendering") as progress:
        report = (export_slices if options.slices else export_audio)(
            score,
            options.output,
            format=options.format,
            rate=rate,
            normalise=options.normalise,
            span=span,
            progress=progress,
        )
    slices = f" in {report.files} slice{'s' * (report.files > 1)}" if options.slices else ""
    seconds = report.frames / report.rate
    print(f"{options.output}: {seconds:.2f} s{slices}, peak {report.peak_db:+.1f} dBFS")
    tell_of_export(options.output, report)
