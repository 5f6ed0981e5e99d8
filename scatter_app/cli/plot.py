"""`scatter plot`"""

from argparse import Namespace

from scatter_app.cli.shared import check_output, score_of
from scatter_app.files.picture import save_plot, whole_view


def run(options: Namespace) -> None:
    check_output(options, ".png")
    score = score_of(options)
    save_plot(score, options.output, whole_view(score, log=not options.linear), options.view, options.colour)
