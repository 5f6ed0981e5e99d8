import pytest

from scatter_app.live.player import Player
from tests.live.rig import install_fake_portaudio
from tests.support import analysed, scored, tone


@pytest.fixture
def device(monkeypatch):
    return install_fake_portaudio(monkeypatch)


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
