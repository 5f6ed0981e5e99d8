"""From a file, or the demo, to a document."""

from contextlib import suppress
from pathlib import Path

from scatter_app.chain.chain import Chain
from scatter_app.decoding.sounds import read_sound
from scatter_app.document.demo import demo_sound
from scatter_app.document.document import Document
from scatter_app.files.project import Project, is_project, load_project
from scatter_app.live.device.ring import callback_address
from scatter_app.live.engine.render_client import render_process
from scatter_app.pictures.viewport import Viewport
from scatter_app.pictures.views import picture
from scatter_app.pursuit import run
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering import renderer
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress
from scatter_app.structure.analysis import analyze
from scatter_app.structure.progressive import draft


def warm_up(progress: Progress) -> None:
    """Compile the kernels, or load them from the cache, so that nothing later has to wait for them."""
    progress(0.1)
    ready = None
    with suppress(ScatterError):  # Editing works without it, and Play will tell.
        ready = render_process().ready
    run.warm_up()
    progress(0.5)
    score = renderer.warm_up()
    progress(0.75)
    callback_address()
    progress(0.85)
    picture(score, Viewport(0, 1, 20, 2000, 8, 8), colouring="molecule")
    while ready is not None and not ready.wait(0.1):
        progress(0.95)


def open_document(path: Path | None, settings: Settings, progress: Progress) -> Document:
    if path is not None and is_project(path):
        project = load_project(path, progress)
        document = Document(project, path=path)
    else:
        sound = demo_sound() if path is None else read_sound(path)
        analysis = draft(sound) if run.is_long(sound) else analyze(sound, settings, progress)
        document = Document(Project(analysis, Chain.for_sound(sound)), source_path=path)
    for _ in document.score.sounding(0, 0.1):  # Second sounds are analysed here, and not when Play is pressed.
        pass
    return document
