"""`scatter atoms`"""

from argparse import ArgumentParser, Namespace

from scatter_app.cli.arguments import add_chain, add_input, add_output
from scatter_app.cli.shared import check_output, score_of
from scatter_app.files.table import save_table


def add_arguments(parser: ArgumentParser) -> None:
    add_input(parser)
    add_output(parser)
    add_chain(parser)


def run(options: Namespace) -> None:
    check_output(options)
    save_table(score_of(options), options.output)
