"""Make the manual's screenshots by following the tutorial, and its recipes' pictures.

Run it under xvfb-run. To make only some, name their functions, as in `make_pictures.py demo recipes`.
"""

import os
import re
import shlex
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from PIL import Image
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

import scatter_app as scatter
from scatter_app.cli.main import main as command
from scatter_app.document.demo import demo_sound
from scatter_app.document.timeline import clips, markers
from scatter_app.runtime.progress import no_progress
from scatter_app.ui.chain.step_card import StepCard
from scatter_app.ui.widgets.theme import apply_theme
from scatter_app.ui.window import Window

DOCS = Path(__file__).resolve().parent
IMAGES = DOCS / "images"
SOUNDS = DOCS.parents[1] / "shared" / "audio" / "sounds"
"""The real recordings. Without them, only the pictures of the demo are made."""


def shrink(path: Path, width: int | None = None) -> None:
    image = Image.open(path).convert("RGB")
    if width:
        image = image.resize((width, image.height * width // image.width), Image.Resampling.LANCZOS)
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(path, optimize=True)


class Reader:
    """Works the window as a reader of the tutorial does, at points given as (seconds, Hz)."""

    def __init__(self) -> None:
        self.window = Window()
        self.window.show()
        self.window.move(0, 0)
        self.session, self.canvas = self.window.session, self.window.canvas
        self.session.notified.connect(lambda text: text and print("The window says:", text))

    def settle(self) -> None:
        quiet = time.monotonic()
        while time.monotonic() < quiet + 0.5:
            QApplication.processEvents()
            time.sleep(0.01)
            quiet = quiet if self.session.jobs.idle else time.monotonic()

    def seen(self, widget: QWidget | None = None) -> Image.Image:
        """From the screen, so that an open menu is in it."""
        self.window.status.clearMessage()
        self.settle()
        widget = widget or self.window
        corner = widget.mapToGlobal(QPoint())
        QApplication.primaryScreen().grabWindow(0, corner.x(), corner.y(), widget.width(), widget.height()).save(
            "x.png"
        )
        return Image.open("x.png").convert("RGB")

    def shot(self, name: str, image: Image.Image | None = None) -> None:
        (image or self.seen()).save(IMAGES / f"{name}.png")
        shrink(IMAGES / f"{name}.png")

    def press(self, *keys: str) -> None:
        for key in keys:
            self.window.activateWindow()
            self.canvas.setFocus()
            self.settle()
            QTest.keySequence(self.canvas, key)
        self.settle()

    def drag(self, *points: tuple[float, float], button: Qt.MouseButton = Qt.MouseButton.LeftButton) -> None:
        pixels = [self.canvas.pixel(*point).toPoint() for point in points]
        QTest.mousePress(self.canvas.viewport(), button, pos=pixels[0])
        for pixel in pixels[1:]:
            QTest.mouseMove(self.canvas.viewport(), pixel)
        QTest.mouseRelease(self.canvas.viewport(), button, pos=pixels[-1])
        self.settle()

    def add(self, title: str) -> StepCard:
        next(action for action in self.window.chain.step_menu.actions() if action.text() == title).trigger()
        self.settle()
        return self.window.chain.cards[-1]

    def look_at(self, **view: float) -> None:
        self.session.set_view(**view)
        self.settle()

    def open(self, path: Path | None, panel: str = "") -> None:
        self.discard()
        self.window.tabs.choose(panel)
        self.window.roll.show(False)
        self.window.show_second(False)
        self.window.files.start(path)
        self.settle()

    def discard(self) -> None:
        if self.session.document is not None:
            self.session.document.saved = self.session.document.project


def demo(reader: Reader) -> None:
    window = reader.window
    window.things_to_try.offer()
    reader.open(None)
    reader.look_at(low=40, high=14000)
    reader.shot("tutorial-start")
    window.things_to_try.dismiss.click()
    reader.press("S")
    reader.drag((0.8, 784))
    reader.drag((0.8, 784), (0.8, 900), (0.8, 987.8))
    reader.drag((1.5, 987.8), button=Qt.MouseButton.RightButton)
    reader.shot("tutorial-move")
    window.selection_menu.close()
    reader.press("Esc")
    reader.add("Stretch").controls["factor"].box.setValue(1.5)
    reader.add("Evaporate").controls["amount"].box.setValue(50)
    reader.shot("tutorial-chain")
    for _ in range(2):
        window.chain.cards[-1].remove.click()
        reader.settle()
    reader.add("Spatialize").header.fold.click()
    for keys, place in (("Ctrl+Down", (1.9, 1046.5)), ("Ctrl+Shift+Down", (4.2, 880))):
        reader.drag(place)
        reader.press(keys)
    reader.press("Esc")
    card = reader.add("Evaporate")
    card.scope_button.click()
    QTest.keyClicks(card.scope_editor.ranges["time"][0], "4.7\r")
    card.scope_button.click()
    reader.drag((0.8, 987.8))
    reader.shot("window")


def chord(reader: Reader) -> None:
    reader.open(SOUNDS / "guitar.flac")
    reader.press("V", "N")
    reader.window.views[1].setCurrentIndex(0)
    reader.window.second.show_view("wivigram")
    reader.look_at(start=5.9, end=9.6, low=92, high=1500)
    reader.drag((7.5, 392), (7.5, 420), (7.5, 440))
    reader.shot("notes")


def voice(reader: Reader) -> None:
    reader.open(SOUNDS.with_name("labelled") / "solo_voice.flac", "Notes")
    reader.press("N")
    reader.look_at(start=0.4, end=6.4, low=100, high=230)
    reader.press("Ctrl+T")
    reader.drag((5.1, 155.6))
    reader.shot("tutorial-tune")


def loop(reader: Reader) -> None:
    reader.open(SOUNDS / "drum_loop.mp3", "Tempo")
    window, session = reader.window, reader.session
    for name in ("Fit", "Quantise", "Trim to whole bars"):
        window.panels["Tempo"].buttons[name].click()
    reader.settle()
    window.chain.cards[-1].controls["swing"].box.setValue(100)
    session.edit(markers.add, 2.0)
    session.edit(markers.rename, 0, "Chimes")
    session.edit(clips.add, clips.read(SOUNDS / "chimes.flac", no_progress), 2.0)
    for part, seconds in (("end", 5.5), ("fall", 4.0)):
        session.edit(lambda document, *drag: clips.ClipDrag(document, 3, drag[0]).to(drag[1]), part, seconds)
    reader.press("Esc")
    reader.shot("timeline")


def noise(reader: Reader) -> None:
    piano, bird = (scatter.load(SOUNDS / name).samples[:, 0] for name in ("piano.flac", "bird.ogg"))
    chirp = bird[4410:15435] * np.hanning(11025) ** 0.25
    piano[48510 : 48510 + len(chirp)] += 0.5 * chirp
    soundfile.write("piano and bird.wav", piano, 44100)
    reader.open(Path("piano and bird.wav").resolve(), "Repair")
    reader.look_at(start=0.6, end=2.1, low=300, high=12000)
    reader.press("2")
    reader.drag((1.1, 4300), (1.2, 6000), (1.37, 9500))
    before = reader.seen(reader.canvas)
    reader.press("J", "Esc", "1")
    both = Image.new("RGB", (2 * before.width, before.height))
    both.paste(before)
    both.paste(reader.seen(reader.canvas), (before.width, 0))
    reader.shot("tutorial-heal", both)


def recipes() -> None:
    """Each recipe's command, on the demo, drawn instead of rendered."""
    book = scatter.decompose(demo_sound())
    scatter.export(book, "sound.wav")
    scatter.export(scatter.pitch(scatter.reverse(book), semitones=12), "other.wav")
    lines = re.findall(r"^scatter render sound.wav -o (\S+)\.wav(.*)$", (DOCS / "recipes.md").read_text(), re.MULTILINE)
    for name, steps in [("before", ""), *lines]:
        path = IMAGES / "recipes" / f"{name}.png"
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
        wanted, reader = sys.argv[1:], Reader()
        for job in (demo, *(chord, voice, loop, noise) * SOUNDS.is_dir()):
            if job.__name__ in wanted or not wanted:
                job(reader)
        reader.discard()
        reader.window.close()
        if "recipes" in wanted or not wanted:
            recipes()
