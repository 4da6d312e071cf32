"""Runs the checks of `inside/` in QGIS Desktop, under Xvfb and from the installed zip."""

import os
from pathlib import Path

import pytest

from edgesmooth.scripts import desktop

INSIDE = Path(__file__).parent / "inside"


@pytest.mark.parametrize("checks", sorted(INSIDE.glob("check_*.py")), ids=lambda path: path.stem)
def test_in_qgis_desktop(tmp_path, monkeypatch, checks):
    """DESKTOP_CHECKS chooses among a file's checks, as pytest's -k does."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("EDGESMOOTH_BACKEND", "numpy")
    monkeypatch.syspath_prepend(INSIDE)
    arguments = [str(checks), "-v", "--tb=short", "-k", os.environ.get("DESKTOP_CHECKS", "")]
    arguments += ["--noconftest", "-pfresh", "-pno:cacheprovider", "-pno:faulthandler"]
    arguments += [f"--basetemp={tmp_path / 'work'}"]
    done = desktop.run(f"import pytest; raise SystemExit(pytest.main({arguments!r}))", tmp_path)
    print(done.stdout)
    assert done.returncode == 0 and " passed" in done.stdout
