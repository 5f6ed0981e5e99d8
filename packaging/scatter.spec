# PyInstaller's recipe. packaging/bundle.py runs it.
from pathlib import Path

from PyInstaller.utils.hooks import copy_metadata

ROOT = Path(SPECPATH).parent
# Transforms and commands are imported by name.
modules = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in (ROOT / "scatter_app").rglob("*.py")
]
analysis = Analysis(
    [str(ROOT / "packaging" / "bundle_main.py")],
    pathex=[str(ROOT)],
    hiddenimports=[*modules, "rtmidi"],
    datas=[(str(ROOT / "resources"), "scatter_app/resources"), *copy_metadata("scatter-app")],
    excludes=["dask", "distributed", "IPython", "matplotlib", "mypy", "pytest", "sklearn", "tkinter"],
    # As source files, which Numba needs in order to cache.
    module_collection_mode={"scatter_app": "py"},
)
# The system's own sound libraries know where its plug-ins and its sound server are. Copies would not.
SYSTEM = ("libasound.so", "libportaudio.so", "libjack.so")
analysis.binaries = [entry for entry in analysis.binaries if not Path(entry[0]).name.startswith(SYSTEM)]
program = EXE(PYZ(analysis.pure), analysis.scripts, exclude_binaries=True, name="scatter", upx=False)
COLLECT(program, analysis.binaries, analysis.datas, name="scatter", upx=False)
