import argparse
import importlib
import logging
import tempfile
from pathlib import Path

from osgeo import gdal

from edgesmooth.benchmarks.common import Bench

parser = argparse.ArgumentParser(prog="scripts/benchmark")
parser.add_argument("name", choices=["speed", "scale", "quality", "papers"])
default = Path(__file__).resolve().parents[2] / "shared" / "scenes"
parser.add_argument("scenes", nargs="?", type=Path, default=default, help="the real scenes")
arguments = parser.parse_args()
if not (arguments.scenes / "spot5_xs.tif").exists():
    parser.error(f"{arguments.scenes} does not hold the real scenes")
logging.getLogger("edgesmooth").setLevel(logging.ERROR)
gdal.PushErrorHandler("CPLQuietErrorHandler")
with tempfile.TemporaryDirectory() as folder:
    module = importlib.import_module(f"edgesmooth.benchmarks.{arguments.name}")
    module.main(Bench(arguments.scenes, Path(folder)))
