"""Hand a sound, whole, to the pursuit that the settings name. Plain MP over Gabor atoms has `gabor/` to itself."""

from scatter_app.atoms.book import Book
from scatter_app.atoms.sound import Sound
from scatter_app.pursuit.decay import Trace, no_trace
from scatter_app.pursuit.settings import Settings
from scatter_app.pursuit.thread_pool import ThreadPool
from scatter_app.runtime.progress import Progress


def pursue_whole(sound: Sound, settings: Settings, progress: Progress, trace: Trace = no_trace) -> Book:
    """Learned blocks must have their atoms by now."""
    from scatter_app.pursuit import spmp
    from scatter_app.pursuit.general import bpdn, exact, staged, workbench

    if not sound.samples.any():
        return Book.empty(channels=sound.channels, sample_rate=sound.sample_rate, seconds=sound.seconds)
    plain, blocks = not (settings.interference or settings.refine), settings.atoms.blocks
    with ThreadPool(settings.threads, progress) as pool:
        if settings.method in ("spmp", "mp") and plain and settings.atoms.is_trigonometric:
            return spmp.self_projected(sound, settings, pool, trace)
        if settings.method == "bpdn":
            return bpdn.basis_pursuit(workbench.Workbench(sound, settings, pool), settings, trace)
        short = max(sound.frames, *(block.sizes[-1] for block in blocks)) <= exact.MOST_FRAMES
        if (
            short
            and settings.method in exact.METHODS
            and not (settings.refine or any(each.is_tuned for each in blocks))
        ):
            return exact.ExactPursuit(sound, settings, progress, trace).run()
        return staged.StagedPursuit(workbench.Workbench(sound, settings, pool), settings, trace).run()
