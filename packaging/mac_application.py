"""What makes the bundle an application on macOS. packaging/scatter.spec uses it."""

from pathlib import Path

IDENTIFIER = "local.scatter-app"
_PROJECT = f"{IDENTIFIER}.project"
INFO = {
    # Without this, macOS ends a program that opens an input.
    "NSMicrophoneUsageDescription": "Scatter uses the audio input only while you record a new sound.",
    "NSHighResolutionCapable": True,
    "NSPrincipalClass": "NSApplication",
    "LSApplicationCategoryType": "public.app-category.music",
    "UTExportedTypeDeclarations": [
        {
            "UTTypeIdentifier": _PROJECT,
            "UTTypeDescription": "Scatter project",
            "UTTypeConformsTo": ["public.data"],
            "UTTypeTagSpecification": {"public.filename-extension": ["scatter"]},
        }
    ],
    "CFBundleDocumentTypes": [
        {"CFBundleTypeName": name, "CFBundleTypeRole": "Editor", "LSHandlerRank": rank, "LSItemContentTypes": [kind]}
        for name, rank, kind in (("Scatter project", "Owner", _PROJECT), ("Sound", "Alternate", "public.audio"))
    ],
}


def draw_icon(path: Path) -> Path:
    """As a PNG, from which PyInstaller makes the .icns."""
    from PySide6.QtCore import QSize
    from PySide6.QtGui import QImageReader

    reader = QImageReader(str(Path(__file__).resolve().parents[1] / "resources" / "icon.svg"))
    reader.setScaledSize(QSize(1024, 1024))
    if not reader.read().save(str(path)):
        raise SystemExit(f"The icon cannot be drawn: {reader.errorString()}")
    return path
