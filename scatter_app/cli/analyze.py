"""`scatter analyze`"""

import json
import time
from argparse import Namespace

from scatter_app.cli.shared import check_output, progress_line, sound_of
from scatter_app.files.project import Project, is_project, load_project, save_project
from scatter_app.pursuit.run import measured_srr, pursue, warm_up
from scatter_app.pursuit.settings import HIGHEST_SRR, Settings, parse_scales
from scatter_app.structure.analysis import Analysis
from scatter_app.transforms.chain import Chain


def run(options: Namespace) -> None:
    default_srr = Settings().srr if options.max_atoms is None else HIGHEST_SRR
    settings = Settings(
        method=options.method,
        srr=default_srr if options.srr is None else options.srr,
        max_atoms=options.max_atoms,
        window=options.window,
        scales=parse_scales(options.scales),
        weighting=options.weighting,
        threads=options.threads,
    )
    check_output(options)
    sound = load_project(options.input).analysis.sound if is_project(options.input) else sound_of(options.input)
    with progress_line("Finding atoms") as progress:
        warm_up()
        began = time.perf_counter()
        book = pursue(sound, settings, progress)
        seconds = time.perf_counter() - began
    with progress_line("Finding molecules") as progress:
        save_project(Project(Analysis.build(sound, book, settings, progress), Chain()), options.output)
    srr = measured_srr(sound, book)
    if options.json:
        facts = {"sample_rate": sound.sample_rate, "channels": sound.channels, "frames": sound.frames}
        print(json.dumps({"atoms": len(book), "srr_db": srr, "seconds": seconds, **facts}))
    else:
        print(
            f"{options.output}: {len(book)} atoms, " + ("silent" if srr is None else f"{srr:.1f} dB, {seconds:.2f} s")
        )
