"""`scatter_app.separate`"""

import numpy as np

from scatter_app.atoms.sound import Sound
from scatter_app.notes.spectrogram import checked
from scatter_app.notes.voices.layers import select_voices, stems
from scatter_app.notes.voices.voice import DETAIL
from scatter_app.pursuit.settings import Settings
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.structure.analysis import analyze


def separate(sound: Sound, *, detail: float = DETAIL.default, progress: Progress = no_progress) -> dict[str, Sound]:
    """A sound for each pitch, from low to high under names such as "C#4", and then "rest". They sum to `sound`.

    Voices are added until what they leave unexplained is `detail` dB down, or no longer falls.
    """
    sound, detail = checked(sound, "separate"), DETAIL.read(detail)
    analysis = analyze(sound, Settings(), part_of(progress, 0, 0.4))
    voices = select_voices(analysis, detail, part_of(progress, 0.4, 0.8))
    samples = np.concatenate(list(stems(analysis, voices, part_of(progress, 0.8, 1))), axis=1)
    names = [*(voice.name for voice, _ in voices), "rest"]
    return {name: Sound(part, sound.sample_rate, name) for name, part in zip(names, samples, strict=True)}
