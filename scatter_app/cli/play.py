"""`scatter play`"""

import threading
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack, closing, suppress

from scatter_app.cli.arguments import add_chain, add_input
from scatter_app.cli.shared import progress_line, score_of
from scatter_app.live.control.inbox import Inbox, Message, changed_by
from scatter_app.live.control.osc import LOOPBACK, PORT, OscServer
from scatter_app.live.device import devices
from scatter_app.live.engine.render_client import render_process
from scatter_app.live.player import Player
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError


def add_arguments(parser: ArgumentParser) -> None:
    add_input(parser)
    add_chain(parser)
    add = parser.add_argument
    add("--loop", action="store_true", help="until Ctrl-C")
    add("--device", metavar="NAME", help="the output's name, or part of it")
    add("--osc", metavar="PORT", help=f"obey OSC on this UDP port of {LOOPBACK}, until Ctrl-C")
    add("--osc-host", metavar="ADDRESS", default=LOOPBACK, help="listen on this address instead")


def run(options: Namespace) -> None:
    woken = threading.Event()
    inbox, remote = Inbox(woken.set), options.osc is not None
    with ExitStack() as stack:
        if remote:
            server = stack.enter_context(closing(OscServer(inbox, PORT.read(options.osc), options.osc_host)))
        player = stack.enter_context(closing(Player(options.device)))
        render_process()  # It gets ready while the sound is analysed.
        score = score_of(options)
        devices.find(options.device, "output")
        player.set_score(score)
        player.loop, player.stays_open = (0, score.seconds) if options.loop else None, remote
        player.play()
        if remote:
            print("Listening for OSC on {}, port {}".format(*server.address), flush=True)
        with progress_line("Playing") as progress:
            while (problem := player.take_message()) is None and (player.playing or remote):
                progress(min(player.position / score.seconds, 1))
                woken.wait(0.05)
                woken.clear()
                for message in inbox.take():
                    with suppress(ScatterError):  # As when a stretch would make the sound too long.
                        score = _obey(player, score, message)
    if problem := problem or player.take_message():
        raise ScatterError(problem)


def _obey(player: Player, score: Score, message: Message) -> Score:
    if message.kind == "transport":
        player.play() if message.value else player.stop()
    elif message.kind == "seek":
        player.seek(message.value)
    elif (chain := changed_by(score.chain, message)) != score.chain:
        score = Score(score.analysis, chain, score)
        player.set_score(score)
    return score
