# PyInstaller's recipe. packaging/bundle.py runs it.
import runpy
import sys
from importlib import metadata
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
    datas=[(str(ROOT / "resources"), "scatter_app/resources"), (str(ROOT / "docs"), "scatter_app/manual"), *copy_metadata("scatter-app")],
    excludes=["dask", "distributed", "IPython", "matplotlib", "mypy", "pytest", "sklearn", "tkinter"],
    # As source files, which Numba needs in order to cache.
    module_collection_mode={"scatter_app": "py"},
)
# The system's own sound libraries know where its plug-ins and its sound server are. Copies would not.
SYSTEM = ("libasound.so", "libportaudio.so", "libjack.so")
analysis.binaries = [entry for entry in analysis.binaries if not Path(entry[0]).name.startswith(SYSTEM)]
licences = Path(workpath, "licences")
held = [*analysis.pure, *analysis.binaries, *analysis.datas, *analysis.scripts]
runpy.run_path(str(ROOT / "packaging" / "licences.py"))["gather"]([entry[1] for entry in held], licences)
analysis.datas += Tree(str(licences), prefix="licences")
mac = sys.platform == "darwin"
program = EXE(PYZ(analysis.pure), analysis.scripts, exclude_binaries=True, name="scatter", upx=False, console=not mac)
folder = COLLECT(program, analysis.binaries, analysis.datas, name="scatter", upx=False)
if mac:
    application = runpy.run_path(str(ROOT / "packaging" / "mac_application.py"))
    BUNDLE(
        folder,
        name="Scatter.app",
        icon=str(application["draw_icon"](Path(workpath, "icon.png"))),
        bundle_identifier=application["IDENTIFIER"],
        version=metadata.version("scatter-app"),
        info_plist=application["INFO"],
    )
