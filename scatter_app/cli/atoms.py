"""`scatter atoms`"""

from argparse import Namespace

from scatter_app.cli.shared import check_output, score_of
from scatter_app.files.table import save_table


def run(options: Namespace) -> None:
    check_output(options)
    save_table(score_of(options), options.output)
