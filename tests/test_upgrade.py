"""An upgrade without a restart, which QGIS does by unloading the plugin."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import os, sys
import numpy
import qgis.utils
from qgis.core import QgsApplication
application = QgsApplication([], False)
application.initQgis()
qgis.utils.available_plugins.append("edgesmooth")  # As its scan of the folders does.
assert qgis.utils.loadPlugin("edgesmooth") and qgis.utils.startProcessingPlugin("edgesmooth")
from edgesmooth import core
core.apply(numpy.random.default_rng(0).random((20, 20), "f4"), core.Diffusion(1))
print("edgesmooth.core.compiled.diffusion" in sys.modules)
assert qgis.utils.unloadPlugin("edgesmooth")
# The former names of moved modules stay, and are set anew on loading.
left = [name for name in sys.modules if name.startswith("edgesmooth")]
print(*(name for name in left if sys.modules[name].__name__ == name), flush=True)
os._exit(0)
"""


def test_no_module_survives_and_so_no_kernel():
    pytest.importorskip("numba")
    variables = {**os.environ, "EDGESMOOTH_BACKEND": "numba"}
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, capture_output=True, text=True, env=variables)
    assert done.stdout.split() == ["True"], done.stderr
