"""Make the manual's screenshots by following the tutorial, and its recipes' pictures. Run it under xvfb-run."""

import os
import re
import shlex
import tempfile
import time
from pathlib import Path

from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

import scatter_app as scatter
from scatter_app.cli.main import main as command
from scatter_app.document.demo import demo_sound
from scatter_app.document.timeline import clips, markers
from scatter_app.runtime.progress import no_progress
from scatter_app.ui.widgets.theme import apply_theme
from scatter_app.ui.window import Window

DOCS = Path(__file__).resolve().parent
IMAGES = DOCS / "images"
GUITAR = DOCS.parents[1] / "shared" / "audio" / "sounds" / "guitar.flac"
DRUMS = GUITAR.with_name("drum_loop.mp3")


def shrink(path: Path, width: int | None = None) -> None:
    image = Image.open(path).convert("RGB")
    if width:
        image = image.resize((width, image.height * width // image.width), Image.Resampling.LANCZOS)
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(path, optimize=True)


def screenshots() -> None:
    window = Window()
    window.show()
    window.activateWindow()
    canvas, left = window.canvas, Qt.MouseButton.LeftButton

    def settle() -> None:
        quiet = time.monotonic()
        while time.monotonic() < quiet + 0.5:
            QApplication.processEvents()
            time.sleep(0.005)
            quiet = quiet if window.session.jobs.idle else time.monotonic()

    def shot(name: str, widget: QWidget = window) -> None:
        settle()
        widget.grab().save(str(IMAGES / f"{name}.png"))
        shrink(IMAGES / f"{name}.png")

    def drag(*points: tuple[float, float]) -> None:
        pixels = [canvas.pixel(*point).toPoint() for point in points]
        QTest.mousePress(canvas.viewport(), left, pos=pixels[0])
        for pixel in pixels[1:]:
            QTest.mouseMove(canvas.viewport(), pixel)
        QTest.mouseRelease(canvas.viewport(), left, pos=pixels[-1])
        settle()

    def add(title: str) -> None:
        next(action for action in window.chain.step_menu.actions() if action.text() == title).trigger()
        settle()

    window.files.start(None)
    settle()
    window.session.set_view(low=40, high=14000)
    shot("tutorial-start")
    QTest.keySequence(canvas, "S")
    drag((0.8, 784))
    drag((0.8, 784), (0.8, 900), (0.8, 987.8))
    shot("tutorial-move")
    QTest.keySequence(canvas, "Esc")
    add("Stretch")
    window.chain.cards[-1].controls["factor"].box.setValue(1.5)
    add("Evaporate")
    window.chain.cards[-1].controls["amount"].box.setValue(50)
    shot("tutorial-chain")
    for _ in range(2):
        window.chain.cards[-1].remove.click()
    add("Spatialize")
    window.chain.cards[-1].header.fold.click()
    for keys, place in (("Ctrl+Down", (1.9, 1046.5)), ("Ctrl+Shift+Down", (4.2, 880))):
        drag(place)
        QTest.keySequence(canvas, keys)
    QTest.keySequence(canvas, "Esc")
    add("Evaporate")
    card = window.chain.cards[-1]
    card.scope_button.click()
    QTest.keyClicks(card.scope_editor.ranges["time"][0], "4.7\r")
    card.scope_button.click()
    drag((0.8, 987.8))
    shot("window")
    window.session.document.saved = window.session.document.project
    if GUITAR.exists():
        window.files.open(GUITAR)
        settle()
        window.tabs.choose("")
        window.show_second(True)
        window._views[1].setCurrentIndex(0)
        window.second.show_view("wivigram")
        QTest.keySequence(canvas, "N")
        settle()
        window.session.set_view(start=5.9, end=9.6, low=92, high=1500)
        settle()
        drag((7.5, 392), (7.5, 420), (7.5, 440))
        shot("notes")
        window.session.document.saved = window.session.document.project
    if DRUMS.exists():
        window.files.open(DRUMS)
        settle()
        window.show_second(False)
        QTest.keySequence(canvas, "N")
        window.tabs.choose("Tempo")
        for name in ("Fit", "Quantise", "Trim to whole bars"):
            window.panels["Tempo"].buttons[name].click()
        settle()
        window.chain.cards[-1].controls["swing"].box.setValue(100)
        window.session.edit(markers.add, 2.0)
        window.session.edit(markers.rename, 0, "Chimes")
        window.session.edit(clips.add, clips.read(DRUMS.with_name("chimes.flac"), no_progress), 2.0)
        for part, seconds in (("end", 5.5), ("fall", 4.0)):
            window.session.edit(lambda document, *drag: clips.ClipDrag(document, 3, drag[0]).to(drag[1]), part, seconds)
        QTest.keySequence(canvas, "Esc")
        shot("timeline")
        window.session.document.saved = window.session.document.project
    window.close()


def recipes() -> None:
    """Each recipe's command, on the demo, drawn instead of rendered."""
    book = scatter.decompose(demo_sound())
    scatter.export(book, "sound.wav")
    scatter.export(scatter.pitch(scatter.reverse(book), semitones=12), "other.wav")
    lines = re.findall(r"^scatter render sound.wav -o (\S+)\.wav(.*)$", (DOCS / "recipes.md").read_text(), re.MULTILINE)
    for name, steps in [("before", ""), *lines]:
        path = IMAGES / f"recipe-{name}.png"
        if command(
            ["plot", "sound.wav", "-o", str(path), *shlex.split(steps), *["--colour", "pan"] * (name == "wide")]
        ):
            raise SystemExit(1)
        shrink(path, 560)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SCATTER_HOME"] = folder
        os.chdir(folder)
        apply_theme(QApplication([]))
        screenshots()
        recipes()
