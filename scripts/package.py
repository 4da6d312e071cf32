"""Build the zip for QGIS's Install from ZIP, with the manual as HTML.

The QGIS plugin repository also wants a contact and three addresses. The project has none
of its own, so give them as options for an upload.
"""

from __future__ import annotations

import argparse
import html
import re
import sys
import zipfile
from pathlib import Path

import markdown  # type: ignore[import-untyped]

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = "edgesmooth"
CONTACTS = ("email", "homepage", "repository", "tracker")
SHIPPED = (
    "LICENSE",
    "metadata.txt",
    "__init__.py",
    "provider.py",
    "algorithms/**/*.py",
    "core/**/*.py",
    "gui/**/*.py",
    "raster/**/*.py",
    "reports/**/*.py",
    "icons/*.svg",
    "models/*.model3",
    *(f"docs/images/*.{kind}" for kind in ("png", "jpg", "svg")),
)
MANUAL = ("README.md", "docs/*.md")
PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 56em; margin: 2em auto; padding: 0 1em }}
img {{ max-width: 100% }}
pre {{ background: #f3f3f0; padding: .8em; overflow-x: auto }}
table {{ border-collapse: collapse; margin: 1em 0 }}
td, th {{ border: 1px solid #ccc; padding: .3em .6em; vertical-align: top }}
</style></head>
<body><nav><a href="{home}">Contents</a></nav>
{body}
</body></html>
"""


def _files(root: Path, patterns: tuple[str, ...]) -> dict[str, bytes]:
    found = (path for pattern in patterns for path in root.glob(pattern))
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in found}


def _anchor(heading: str, separator: str) -> str:
    """As GitHub makes it, so that one link serves both forms of the manual."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", separator)


def _page(name: str, source: str) -> str:
    body = markdown.markdown(
        source,
        extensions=["fenced_code", "tables", "toc"],
        extension_configs={"toc": {"slugify": _anchor}},
    )
    heading = re.search(r"^# (.+)", source, re.MULTILINE)
    return PAGE.format(
        title=html.escape(heading[1] if heading else name),
        home="../" * name.count("/") + "README.html",
        body=re.sub(r'(href="[^":#]+)\.md(?=[#"])', r"\1.html", body),
    )


def build(folder: Path, contacts: dict[str, str], root: Path = ROOT) -> Path:
    files = _files(root, SHIPPED)
    for name, source in _files(root, MANUAL).items():
        files[name.removesuffix(".md") + ".html"] = _page(name, source.decode()).encode()

    items = dict.fromkeys(CONTACTS, "")
    lines = files["metadata.txt"].decode().splitlines()
    for index, line in enumerate(lines):
        key, _, value = line.partition("=")
        if contacts.get(key):
            value = contacts[key].replace("%", "%%")  # QGIS reads it with interpolation.
            lines[index] = f"{key}={value}"
        items[key] = value
    files["metadata.txt"] = "\n".join([*lines, ""]).encode()
    missing = [f"--{key}" for key in CONTACTS if not items[key]]
    if missing:
        print(f"To upload it to the plugin repository, add {', '.join(missing)}.", file=sys.stderr)

    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{PACKAGE}-{items['version']}.zip"
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in sorted(files.items()):
            entry = zipfile.ZipInfo(f"{PACKAGE}/{name}")  # Undated, so builds are repeatable.
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return target


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/package", description=__doc__)
    parser.add_argument("--folder", type=Path, default=ROOT / "dist", help="default: dist")
    for key in CONTACTS:
        parser.add_argument(f"--{key}", default="", help=f"the {key} in metadata.txt")
    options = vars(parser.parse_args())
    print(build(options.pop("folder"), options))


if __name__ == "__main__":
    main()
