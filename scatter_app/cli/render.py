"""`scatter render`"""

import sys
from argparse import Namespace

from scatter_app.cli.shared import check_output, progress_line, score_of
from scatter_app.files.export import RATE, export_audio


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
        advice = "use --normalise or --format float32"
        print(
            f"scatter: {options.output}: the peak is {report.peak_db:+.1f} dBFS and {report.clipped} samples clipped; {advice}",
            file=sys.stderr,
        )
