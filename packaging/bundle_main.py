"""Where the bundle starts."""

import multiprocessing
import os
import sys
from pathlib import Path

import platformdirs

if __name__ == "__main__":
    # Kernels are cached for the user, so that the bundle is never written to.
    os.environ.setdefault("NUMBA_CACHE_DIR", str(platformdirs.user_cache_path("scatter", appauthor=False) / "kernels"))
    multiprocessing.freeze_support()  # A worker of `scatter batch` is this program again, and goes no further.
    if sys.argv[1:] == ["--render-process"]:
        from scatter_app.live.engine.render_process import main
    elif Path(sys.argv[0]).name == "scatter-desktop":
        from scatter_app.cli.desktop import main
    else:
        from scatter_app.cli.main import main
    sys.exit(main())
