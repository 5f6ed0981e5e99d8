from pathlib import Path

import pytest

SHARED_AUDIO = Path(__file__).parents[2] / "shared" / "audio"


@pytest.fixture(scope="session")
def shared_audio():
    """The folder of real recordings, which is not part of the repository."""
    if not SHARED_AUDIO.is_dir():
        pytest.skip("the real recordings in ../shared/audio are not here")
    return SHARED_AUDIO
