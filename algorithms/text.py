"""Reading lists as people type them."""

from __future__ import annotations

import re
import unicodedata

from ..core.errors import EdgeSmoothError


def _plain(text: str) -> str:
    visible = "".join(char for char in text if unicodedata.category(char) != "Cf")
    return unicodedata.normalize("NFKC", visible).replace("\u2212", "-").strip()


def numbers(name: str, text: str) -> list[float]:
    """Separated by commas, semicolons or spaces. Among the last two, a comma is decimal."""
    plain = _plain(text).strip("[]()\"' ")
    decimal_comma = ";" in plain or (re.search(r"\d\s+\d", plain) and not re.search(r",\s", plain))
    words = re.split(r"[;,\s]+", plain.replace(",", ".") if decimal_comma else plain)
    try:
        return [float(word) for word in words if word]
    except ValueError:
        raise EdgeSmoothError(
            f"{name} is {text!r}, so write it as numbers such as 1, 2, 3."
        ) from None


def creation_options(text: str) -> list[str]:
    """NAME=VALUE items, separated by | as in QGIS or written as on GDAL's command line."""
    plain = re.sub(r"\s*=\s*", "=", re.sub(r"(^|\s)-co\s", " ", _plain(text)))
    items = re.split(r"[|\r\n]|[\s,;]+(?=[\"']?\w+=)", plain)
    return [item.strip(" \"'") for item in items if item.strip(" \"'")]
