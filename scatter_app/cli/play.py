"""`scatter play`"""

import time
from argparse import ArgumentParser, Namespace

from scatter_app.cli.arguments import add_chain, add_input
from scatter_app.cli.shared import progress_line, score_of
from scatter_app.errors import ScatterError
from scatter_app.live.player import Player
from scatter_app.rendering.renderer import warm_up


def add_arguments(parser: ArgumentParser) -> None:
    add_input(parser)
    add_chain(parser)
    add = parser.add_argument
    add("--loop", action="store_true", help="until Ctrl-C")
    add("--device", metavar="NAME", help="the output's name, or part of it")


def run(options: Namespace) -> None:
    score, player = score_of(options), Player(options.device)
    warm_up()
    player.set_score(score)
    player.loop = (0, score.seconds) if options.loop else None
    try:
        player.play()
        with progress_line("Playing") as progress:
            while player.playing:
                progress(min(player.position / score.seconds, 1))
                time.sleep(0.05)
    finally:
        player.close()
    if message := player.take_message():
        raise ScatterError(message)
