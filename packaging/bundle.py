"""Build the stand-alone application in dist/scatter, and try it. `python3 packaging/launch.py bundle` runs this."""

import compileall
import subprocess
import sys
from pathlib import Path
from py_compile import PycInvalidationMode

ROOT = Path(__file__).resolve().parent.parent
BUNDLE = ROOT / "dist" / "scatter"


def build() -> None:
    import PyInstaller.__main__

    places = ["--distpath", str(BUNDLE.parent), "--workpath", str(ROOT / "build" / "bundle")]
    PyInstaller.__main__.run([str(ROOT / "packaging" / "scatter.spec"), "--noconfirm", "--log-level=WARN", *places])
    # Checked by hash, as copying the bundle changes its files' times.
    sources = BUNDLE / "_internal" / "scatter_app"
    compileall.compile_dir(sources, quiet=1, stripdir=str(BUNDLE), invalidation_mode=PycInvalidationMode.CHECKED_HASH)
    (BUNDLE / "_internal" / "licences").rename(BUNDLE / "licences")
    if sys.platform not in ("win32", "darwin"):
        (BUNDLE / "scatter-desktop").symlink_to("scatter")
    size = sum(path.lstat().st_size for path in BUNDLE.rglob("*"))
    print(f"Built {BUNDLE}, {size / 1e6:.0f} MB.", flush=True)


if __name__ == "__main__":
    build()
    program = BUNDLE.with_name("Scatter.app") / "Contents" / "MacOS" if sys.platform == "darwin" else BUNDLE
    sys.exit(subprocess.run([sys.executable, ROOT / "packaging" / "smoke.py", program / "scatter"]).returncode)
