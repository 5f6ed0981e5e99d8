"""What `scatter batch` does to each file, in a form that can be sent to another process."""

from __future__ import annotations

import hashlib
import json
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, lru_cache
from importlib import metadata
from pathlib import Path

from scatter_app.atoms.sound import Sound
from scatter_app.batch.ledger import hash_of
from scatter_app.chain.chain import Chain
from scatter_app.chain.named_notes import with_notes
from scatter_app.decoding.sounds import read_sound
from scatter_app.files.export import ExportReport, export_audio, export_sound
from scatter_app.files.project import Project, is_project, load_project, project_of
from scatter_app.files.repaired import Reanalysis, changed_frames
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering.score import Score
from scatter_app.repairs.repair import Repair, repaired
from scatter_app.runtime.progress import Progress


@dataclass(frozen=True)
class Made:
    source_hash: str
    output_hash: str
    report: ExportReport
    repairs: tuple[str, ...]


@dataclass(frozen=True)
class Recipe:
    chain: str = field(repr=False)
    """As JSON, which holds the samples of second sounds. It follows a project's own steps."""
    seed: int
    format: str
    rate: int | None
    normalise: bool
    repairs: tuple[Repair, ...] = ()
    threads: int = 1

    @cached_property
    def hash(self) -> str:
        """Of everything but the source that bears on the result."""
        parts = (metadata.version("scatter-app"), self.chain, self.seed, self.format, self.rate, self.normalise)
        return hashlib.sha256(json.dumps((*parts, *map(asdict, self.repairs))).encode()).hexdigest()

    def __call__(self, paths: tuple[Path, Path], progress: Progress) -> Made:
        source, output = paths
        source_hash = hash_of(source)  # First, so that a change from here on shows at the next run.
        if is_project(source):
            opened: Project | Sound = _repaired(load_project(source, progress), self.repairs, progress)
        else:
            opened = sound = repaired(read_sound(source), self.repairs, progress)
            if self.repairs and _chain_of(self.chain) == Chain() and self.rate in (None, sound.sample_rate):
                report = export_sound(sound, output, format=self.format, normalise=self.normalise, progress=progress)
                return Made(source_hash, hash_of(output), report, sound.repairs)
        project = project_of(opened, Settings(threads=self.threads), progress, as_loop=_chain_of(self.chain).as_loop)
        chain = with_notes(project.chain.followed_by(_chain_of(self.chain)), project.notes)
        score = Score(project.analysis, chain.seeded(self.seed))
        report = export_audio(
            score, output, format=self.format, rate=self.rate, normalise=self.normalise, progress=progress
        )
        return Made(source_hash, hash_of(output), report, project.analysis.sound.repairs)


def _repaired(project: Project, repairs: tuple[Repair, ...], progress: Progress) -> Project:
    """Its recording is mended under its edits, as in the window."""
    if not repairs:
        return project
    old = project.analysis
    sound = repaired(old.sound, repairs, progress)
    if not len(changed := changed_frames(old.sound, sound)):
        return replace(project, analysis=replace(old, sound=sound), notes=project.notes.carried_to(sound, []))
    return Reanalysis.of(old, sound, changed, progress).put_into(project)


@lru_cache(1)
def _chain_of(text: str) -> Chain:
    """Kept, so that a process analyses a second sound once."""
    return Chain.from_json(json.loads(text))
