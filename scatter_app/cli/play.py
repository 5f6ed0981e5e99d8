"""`scatter play`"""

import time
from argparse import Namespace

from scatter_app.cli.shared import progress_line, score_of
from scatter_app.errors import ScatterError
from scatter_app.live.player import Player
from scatter_app.rendering.renderer import warm_up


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
