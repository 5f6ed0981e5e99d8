import pytest

from scatter_app.live.player import Player
from tests.live.rig import install_fake_portaudio, render_on_a_thread
from tests.support import analysed, scored, tone


@pytest.fixture
def device(monkeypatch):
    return install_fake_portaudio(monkeypatch)


@pytest.fixture
def on_a_thread(monkeypatch):
    """The render process runs within this one, so that a test can slow its parts down."""
    process = render_on_a_thread(monkeypatch)
    yield
    process.end()


@pytest.fixture(scope="session")
def sine():
    return analysed(tone(440, 1.5))


@pytest.fixture
def player(sine, device):
    player = Player()
    player.set_score(scored(sine))
    player.loop = (0.1, 1.4)
    yield player
    player.close()
