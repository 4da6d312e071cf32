"""Runs Python code in QGIS Desktop on a virtual screen, with the plugin installed from its zip."""

from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path

from edgesmooth.core.engine.about import FOLDER

# Nothing may ask the network or wait for an answer.
_SETTINGS = r"""
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
httpsfeedqgisorg\disabled=true
[app]
projections\promptWhenMultipleTransformsExist=false
news-feed\items\httpsfeedqgisorg\disabled=true
plugin_installer\checkOnStart=false
plugin_repositories\QGIS%20Official%20Plugin%20Repository\url=https://plugins.qgis.org/plugins/plugins.xml
plugin_repositories\QGIS%20Official%20Plugin%20Repository\enabled=false
[fonts]
downloadMissingFonts=false
[plugin-manager]
automatically-check-for-updates=false
[projections]
promptWhenMultipleTransformsExist=false
[qgis]
checkVersion=false
askToSaveProjectChanges=false
[PythonPlugins]
processing=true
db_manager=false
MetaSearch=false
grassprovider=false
sagaprovider=false
otbprovider=false
"""
_START = """
import faulthandler, os, sys, traceback
from qgis.PyQt.QtCore import QTimer

def main():
    sys.stdout, sys.stderr, status = sys.__stdout__, sys.__stderr__, 1
    sys.excepthook = sys.__excepthook__
    faulthandler.enable()
    faulthandler.dump_traceback_later({seconds}, exit=True)
    try:
        import pyplugin_installer
        from qgis.utils import iface
        iface.mainWindow().setGeometry(0, 0, 1400, 900)
        pyplugin_installer.instance().installFromZipFile({archive!r})
        iface.messageBar().clearWidgets()
        exec({code!r}, dict(__name__="__main__"))
        status = 0
    except SystemExit as end:
        status = int(end.code or 0)
    except BaseException:
        traceback.print_exc()
    sys.stdout.flush()
    os._exit(status)

QTimer.singleShot(0, main)
"""


def run(code: str, folder: Path, seconds: int = 900) -> subprocess.CompletedProcess[str]:
    """With a new profile in the folder. The code can import `driving`, and what this Python can."""
    settings = folder / "profiles" / "default" / "QGIS"
    settings.mkdir(parents=True)
    for name in ("QGIS3.ini", "QGIS4.ini"):
        (settings / name).write_text(_SETTINGS)
    build = [sys.executable, str(FOLDER / "scripts" / "package.py"), "--folder", str(folder)]
    subprocess.run(build, check=True, capture_output=True)
    (archive,) = folder.glob("*.zip")
    start = folder / "start.py"
    start.write_text(_START.format(archive=str(archive), code=code, seconds=seconds))
    libraries = [
        p for p in sys.path if p and (Path(p) / "edgesmooth").resolve() != FOLDER.resolve()
    ]
    environment = {
        **os.environ,
        "QT_QPA_PLATFORM": "xcb",
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "PYTHONPATH": os.pathsep.join([str(FOLDER / "scripts" / "inside"), *libraries]),
    }
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x900x24 -nolisten tcp"]
    qgis = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", str(folder)]
    return subprocess.run(
        [*screen, *qgis, "--code", str(start)],
        env=environment,
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
