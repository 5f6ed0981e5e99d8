"""How long the window's thread is held with a million atoms, and how soon a song shows. Run it under xvfb-run."""

import os
import tempfile
import time
from collections.abc import Callable

import numpy as np
from common import SOUNDS, best_of
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from scatter_app.document.opening import warm_up
from scatter_app.rendering.renderer import Renderer
from scatter_app.runtime.progress import no_progress
from scatter_app.structure.molecules import cluster
from scatter_app.ui.widgets.theme import apply_theme
from scatter_app.ui.window import Window

NO_KEY, LEFT = Qt.KeyboardModifier.NoModifier, Qt.MouseButton.LeftButton


class Driver:
    """Keeps the longest that one action, or one turn of the event loop, has held the thread."""

    def __init__(self) -> None:
        self.window, self.longest = Window(), 0.0
        self.window.show()
        self.picture = self.window.canvas.viewport()

    def do(self, action: Callable[..., object], *arguments: object) -> None:
        began = time.perf_counter()
        action(*arguments)
        self.longest = max(self.longest, time.perf_counter() - began)

    def wait(self, until: Callable[[], object]) -> None:
        while not until():
            self.do(QApplication.processEvents)
            time.sleep(0.002)

    def pause(self, seconds: float = 0.03) -> None:
        end = time.perf_counter() + seconds
        self.wait(lambda: time.perf_counter() > end)

    def drag(self, *points: tuple[int, int]) -> None:
        self.do(QTest.mousePress, self.picture, LEFT, NO_KEY, QPoint(*points[0]))
        for point in points[1:]:
            self.do(QTest.mouseMove, self.picture, QPoint(*point))
            self.pause()
        self.do(QTest.mouseRelease, self.picture, LEFT, NO_KEY, QPoint(*points[-1]))

    def wheel(self, *turns: int) -> None:
        for turn in turns:
            at, phase = QPointF(400, 300), Qt.ScrollPhase.NoScrollPhase
            event = QWheelEvent(at, at, QPoint(), QPoint(0, 120 * turn), Qt.MouseButton.NoButton, NO_KEY, phase, False)
            self.do(QApplication.sendEvent, self.picture, event)
            self.pause()

    def measure(self, name: str, tool: str, gesture: Callable[[], None]) -> None:
        session = self.window.session
        session.options.tool, self.longest = tool, 0.0
        gesture()
        self.wait(lambda: session.jobs.idle)
        print(f"  {name:12}{self.longest * 1000:5.0f} ms")


def first_atoms(driver: Driver, name: str) -> None:
    session, began = driver.window.session, time.perf_counter()
    driver.window.files.open(SOUNDS / "long" / f"{name}.ogg")
    driver.wait(lambda: session.document and name in session.document.project.analysis.sound.name)
    Renderer(session.document.score).read(0, 4096)
    playable = time.perf_counter() - began
    driver.wait(lambda: len(session.document.score.book))
    driver.wait(lambda: not session.jobs.busy("picture"))
    print(f"{name}: plays after {playable:.2f} s, first atoms drawn after {time.perf_counter() - began:.2f} s")


def main() -> None:
    application, folder = QApplication([]), tempfile.TemporaryDirectory()
    os.environ["SCATTER_HOME"] = folder.name
    apply_theme(application)
    warm_up(no_progress)
    driver = Driver()
    session = driver.window.session
    first_atoms(driver, "sugar_plum_fairy")
    first_atoms(driver, "folk_song")
    driver.wait(lambda: session.jobs.idle and not session.document.project.analysis.draft)
    analysis = session.document.project.analysis
    print(f"the longest hold on the window's thread, with {len(analysis.book)} atoms:")
    line = [(150 + 15 * step, 200 + 8 * step) for step in range(25)]
    ring = [(round(400 + 200 * np.cos(turn)), round(300 + 150 * np.sin(turn))) for turn in np.linspace(0, 6, 30)]
    driver.measure("zoom", "select", lambda: driver.wheel(*[1] * 15, *[-1] * 12))
    driver.measure("pan", "pan", lambda: driver.drag(*line))
    driver.measure("click", "select", lambda: [driver.drag(point) or driver.pause(0.2) for point in line[::5]])
    for tool in ("box", "lasso", "brush", "harmonics"):
        driver.measure(tool, tool, lambda tool=tool: driver.drag(*(ring if tool == "lasso" else line)))
    parts = [analysis.book.take(analysis.book.time < analysis.sound.seconds * part) for part in (0.25, 1)]
    few, many = (best_of(lambda book=book: cluster(book, analysis.carriers, 0.1), 1) / len(book) for book in parts)
    print(f"clustering {len(parts[1])} atoms costs {many / few:.2f} times as much for each as {len(parts[0])}")
    driver.window.close()


if __name__ == "__main__":
    main()
