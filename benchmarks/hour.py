"""Open an hour of sound in the real window, edit it and export it. Run it under xvfb-run.

The sound is mono at 22.05 kHz: five sparse recordings, over and over.
"""

import os
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
import soxr
from common import SOUNDS
from PySide6.QtWidgets import QApplication
from window import Driver

from scatter_app.atoms.regions import Ranges
from scatter_app.decoding.sounds import read_sound
from scatter_app.document import edits
from scatter_app.document.opening import warm_up
from scatter_app.files.export import export_audio
from scatter_app.runtime.progress import no_progress
from scatter_app.ui.widgets.theme import apply_theme

RATE, SECONDS = 22050, 3600
RECORDINGS = ("saxophone", "hand_drum", "chimes", "vibraphone", "singing")
MUTED, RAISED = (1800, 1805), (3500, 3510)


def part(path: Path, span: tuple[float, float]) -> np.ndarray:
    return soundfile.read(path, start=round(span[0] * RATE), stop=round(span[1] * RATE))[0]


def strongest_hz(samples: np.ndarray) -> float:
    return np.abs(np.fft.rfft(samples)).argmax() * RATE / len(samples)


def main() -> None:
    application, folder = QApplication([]), tempfile.TemporaryDirectory()
    os.environ["SCATTER_HOME"] = folder.name
    source, result = Path(folder.name, "hour.wav"), Path(folder.name, "result.wav")
    turn = np.concatenate([read_sound(SOUNDS / f"{name}.flac").samples for name in RECORDINGS])
    turn = soxr.resample(turn, 44100, RATE)
    with soundfile.SoundFile(source, "w", RATE, 1, "PCM_24") as file:
        for start in range(0, SECONDS * RATE, len(turn)):
            file.write(turn[: SECONDS * RATE - start])
    apply_theme(application)
    warm_up(no_progress)
    driver = Driver()
    session, began = driver.window.session, time.process_time()
    for signal in (session.notified, session.faulted):
        signal.connect(lambda text: text and print("Message:", text))

    def tell(what: str) -> None:
        nonlocal began
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        print(f"{what}: {time.process_time() - began:.1f} s of processor time, peak {memory:.2f} GB", flush=True)
        began = time.process_time()

    def edit(span: tuple[float, float], name: str, **amounts: float) -> None:
        steps = len(session.document.project.chain.steps)
        session.edit(edits.combine, None, Ranges.of(time=span))
        session.edit(lambda document: edits.change(document, name, **amounts))
        driver.wait(lambda: len(session.document.project.chain.steps) > steps and not session.jobs.busy("picture"))
        tell(name)

    driver.window.files.open(source)
    driver.wait(lambda: session.document and len(session.document.project.analysis.book))
    tell("first atoms")
    driver.wait(lambda: not session.document.project.analysis.draft)
    tell(f"{len(session.document.project.analysis.book)} atoms")
    edit(MUTED, "mute")
    edit(RAISED, "pitch", semitones=3)
    export_audio(session.document.score, result, format="pcm24")
    tell(f"export of {soundfile.info(result).duration:.0f} s")
    driver.window.hide()

    inner = (MUTED[0] + 0.01, MUTED[1] - 0.01)
    untouched = np.abs(part(result, (3590, 3600)) - part(source, (3590, 3600))).max()
    semitones = 12 * np.log2(strongest_hz(part(result, RAISED)) / strongest_hz(part(source, RAISED)))
    muted = np.abs(part(result, inner)).max()
    print(f"muted to {muted:.1e}; {semitones:.2f} semitones up; the end is off by {untouched:.1e}")
    session.document.saved = session.document.project
    driver.window.close()


if __name__ == "__main__":
    main()
