"""Facts about this copy of the package."""

import configparser
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2]
PACKAGE = __name__.rsplit(".", 3)[0]  # A plugin is named after its folder, whatever that is.

_metadata = configparser.ConfigParser(interpolation=None)
_metadata.read(FOLDER / "metadata.txt", encoding="utf-8")
NAME = _metadata["general"]["name"]
VERSION = _metadata["general"]["version"]
