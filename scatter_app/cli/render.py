"""`scatter render`"""

import sys
from argparse import ArgumentParser, Namespace

from scatter_app.cli.arguments import add_chain, add_input, add_output
from scatter_app.cli.shared import check_output, progress_line, score_of
from scatter_app.files.export import RATE, export_audio


def add_arguments(parser: ArgumentParser) -> None:
    add_input(parser)
    add_output(parser)
    add_chain(parser)
    add = parser.add_argument
    add("--format", choices=("float32", "pcm24", "pcm16"), default="float32")
    add("--rate", metavar="HZ", help="default: the source's")
    add("--normalise", action="store_true", help="bring the peak to -1 dBFS")


def run(options: Namespace) -> None:
    check_output(options, ".wav")
    rate = None if options.rate is None else RATE.read(options.rate)
    score = score_of(options)
    with progress_line("Rendering") as progress:
        report = export_audio(
            score, options.output, format=options.format, rate=rate, normalise=options.normalise, progress=progress
        )
    print(f"{options.output}: {score.seconds:.2f} s, peak {report.peak_db:+.1f} dBFS")
    if report.clipped:
        fault = f"the peak is {report.peak_db:+.1f} dBFS and {report.clipped} samples clipped"
        print(f"scatter: {options.output}: {fault}; use --normalise or --format float32", file=sys.stderr)
