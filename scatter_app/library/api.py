"""`scatter_app.similar`"""

import os
import warnings
from pathlib import Path

from scatter_app.atoms.sound import Sound
from scatter_app.library.ranking import Match, search
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress


def similar(sound: Sound, library: str | os.PathLike[str], *, progress: Progress = no_progress) -> list[Match]:
    """The sound files under the folder `library`, from the most like `sound` to the least.

    Each has a `path`, a `similarity` from 0 to 1, and its length in `seconds`. The first call indexes the folder, and
    later ones read only what has changed. A file that is silent or cannot be read is left out, with a warning.
    """
    if not isinstance(sound, Sound):
        raise ScatterError(f"similar takes a Sound, from load(path) or render(book), not {type(sound).__name__}")
    matches, skipped = search(sound, Path(library), progress)
    for path, cause in skipped.items():
        warnings.warn(f"skipped {path}: {cause}", stacklevel=2)
    return matches
