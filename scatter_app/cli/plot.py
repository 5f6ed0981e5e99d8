"""`scatter plot`"""

from argparse import ArgumentParser, Namespace

from scatter_app.cli.arguments import add_chain, add_input, add_output
from scatter_app.cli.shared import check_output, score_of
from scatter_app.files.picture import save_plot, whole_view


def add_arguments(parser: ArgumentParser) -> None:
    add_input(parser)
    add_output(parser)
    add_chain(parser)
    add = parser.add_argument
    add("--view", choices=("wivigram", "tiles", "spectrogram", "scalogram", "residual"), default="wivigram")
    add("--colour", "--color", choices=("level", "duration", "molecule", "interference", "pan"), default="level")
    add("--linear", action="store_true", help="a linear frequency axis")


def run(options: Namespace) -> None:
    check_output(options, ".png")
    score = score_of(options)
    save_plot(score, options.output, whole_view(score, log=not options.linear), options.view, options.colour)
