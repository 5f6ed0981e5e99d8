"""`scatter atoms`"""

from argparse import ArgumentParser, Namespace

from scatter_app.cli.arguments import add_chain, add_input, add_output
from scatter_app.cli.shared import check_output, progress_line, score_of
from scatter_app.files.partials import FRAME_TYPES, save_partials
from scatter_app.files.table import save_table


def add_arguments(parser: ArgumentParser) -> None:
    add_input(parser)
    add_output(parser)
    add_chain(parser)
    parser.add_argument("--frames", type=str.lower, choices=FRAME_TYPES, help="of an SDIF file; default: 1trc")


def run(options: Namespace) -> None:
    check_output(options)
    score = score_of(options)
    if options.frames or options.output.suffix.lower() == ".sdif":
        with progress_line("Writing") as progress:
            count = save_partials(score, options.output, options.frames or FRAME_TYPES[0], progress)
        print(f"{options.output}: {count} partials, without the attacks and the residual, which SDIF cannot hold")
    else:
        save_table(score, options.output)
