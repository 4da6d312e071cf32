"""The zip is built by a bare Python, and its manual is what a Markdown parser would make."""

import os
import re
import subprocess
import sys
import zipfile
from html.parser import HTMLParser
from pathlib import Path

import pytest
from support import ROOT

from edgesmooth.scripts import manual

SAMPLE = """# A `b` & c

*One* **two *three* four**, 2 * 3 < 7, \\* and `a*b*<c>` [*see*](x.md#y) ![a "b"](p.png)

| a | b |
|---|--:|
| `x\\|y` | 1<br>2 |

1. First
   line
   - inner
2. Second

> Quoted

3. Apart

   ```sh
   a <b>

   # c
   ```

4. Last
"""


class Content(HTMLParser):
    """Tags and words, less what only one of the two writers adds."""

    def __init__(self, text):
        super().__init__()
        self.parts = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.parts.append((tag, {k: v for k, v in attributes if k not in ("id", "class")}))

    handle_startendtag = handle_starttag

    def handle_endtag(self, tag):
        self.parts.append(f"/{tag}")

    def handle_data(self, data):
        self.parts += data.split()


@pytest.mark.parametrize(
    "name", ["", "README.md", *(f"docs/{p.name}" for p in ROOT.glob("docs/*.md"))]
)
def test_a_page_is_as_a_full_parser_reads_it(name):
    parser = pytest.importorskip("markdown_it").MarkdownIt("commonmark").enable("table")
    source = (ROOT / name).read_text(encoding="utf-8") if name else SAMPLE
    assert Content(manual.blocks(source)).parts == Content(parser.render(source)).parts


def test_a_python_without_libraries_builds_a_zip_with_all_the_code():
    command = [sys.executable, "-S", "-E", ROOT / "scripts/package.py", "--folder", os.getcwd()]
    subprocess.run(command, check=True, capture_output=True)
    (archive,) = Path().glob("*.zip")
    names = set(zipfile.ZipFile(archive).namelist())
    for folder in ("algorithms", "core", "gui", "raster", "reports"):
        files = (path for path in (ROOT / folder).rglob("*.*") if "__pycache__" not in path.parts)
        assert {f"edgesmooth/{path.relative_to(ROOT).as_posix()}" for path in files} <= names
    page = zipfile.ZipFile(archive).read("edgesmooth/README.html").decode()
    assert re.search(r'href="docs/\w+\.html', page)
