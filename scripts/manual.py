"""The manual's Markdown as HTML, with no library, so that a bare Python can build the zip.

It knows what the manual uses, and a test compares every page with a full Markdown parser's.
"""

from __future__ import annotations

import html
import re
import textwrap
from collections.abc import Callable

_PAGE = """<!DOCTYPE html>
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
_SPAN = re.compile(
    r"""(?P<ticks>`+)(?P<code>.+?)(?P=ticks)
    | \\(?P<escaped>[^\w\s]|_)
    | (?P<image>!)?\[(?P<label>[^]]*)\]\((?P<target>[^)\s]*)\)
    | (?P<stars>\*\*|\*)(?=[^\s*])(?P<stressed>(?:`[^`]*`|\*\*[^*]+\*\*|[^`])+?)(?<=\S)(?P=stars)
    | (?P<html><br>|&\w+;)
    | (?P<sign>[<>&])""",
    re.VERBOSE | re.DOTALL,
)
_MARKER = r"(?:[-*]|\d+\.) +"


def page(name: str, source: str) -> str:
    heading = re.search(r"^# (.+)", source, re.MULTILINE)
    return _PAGE.format(
        title=html.escape(heading[1] if heading else name),
        home="../" * name.count("/") + "README.html",
        body=re.sub(r'(href="[^":#]+)\.md(?=[#"])', r"\1.html", blocks(source)),
    )


def anchor(heading: str) -> str:
    """As GitHub makes it, so that one link serves both forms of the manual."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def blocks(source: str) -> str:
    rest, parts = source.replace("\r\n", "\n") + "\n", []
    while rest := rest.lstrip("\n"):
        found, render = next((m, how) for form, how in _BLOCKS if (m := re.match(form, rest)))
        parts.append(render(found))
        rest = rest[found.end() :]
    return "\n".join(parts)


def _spans(text: str) -> str:
    return _SPAN.sub(_span, text.strip())


def _span(found: re.Match[str]) -> str:
    if found["code"]:
        return f"<code>{html.escape(found['code'].strip())}</code>"
    if found["image"]:
        return f'<img alt="{html.escape(found["label"])}" src="{html.escape(found["target"])}">'
    if found["target"]:
        return f'<a href="{html.escape(found["target"])}">{_spans(found["label"])}</a>'
    if found["stars"]:
        tag = "em" if found["stars"] == "*" else "strong"
        return f"<{tag}>{_spans(found['stressed'])}</{tag}>"
    return found["html"] or html.escape(found["escaped"] or found[0])


def _heading(found: re.Match[str]) -> str:
    tag = f"h{len(found[1])}"
    return f'<{tag} id="{anchor(found[2])}">{_spans(found[2])}</{tag}>'


def _table(found: re.Match[str]) -> str:
    head, rules, *body = (re.split(r"(?<!\\)\|", row)[1:-1] for row in found[0].splitlines())
    sides = {(False, True): "right", (True, True): "center", (True, False): "left"}
    aligned = [sides.get((rule.strip()[0] == ":", rule.strip()[-1] == ":")) for rule in rules]

    def row(tag: str, cells: list[str]) -> str:
        styles = (f' style="text-align:{side}"' if side else "" for side in aligned)
        texts = (_spans(cell.replace(r"\|", "|")) for cell in cells)
        return "<tr>" + "".join(f"<{tag}{s}>{t}</{tag}>" for s, t in zip(styles, texts)) + "</tr>"

    rows = "\n".join(row("td", cells) for cells in body)
    return f"<table><thead>{row('th', head)}</thead><tbody>\n{rows}\n</tbody></table>"


def _list(found: re.Match[str]) -> str:
    tag, start = ("ol", found[0].partition(".")[0]) if found[0][0].isdigit() else ("ul", "1")
    items = []
    for item in re.split(f"(?m)^{_MARKER}", found[0])[1:]:
        first, _, more = item.partition("\n")
        items.append("<li>" + blocks(f"{first}\n{textwrap.dedent(more)}") + "</li>")
    text = "\n".join(items)
    if "\n\n" not in found[0].strip():  # Items set close have no paragraphs.
        text = re.sub("</?p>", "", text)
    return f"<{tag}" + f' start="{start}"' * (start != "1") + f">\n{text}\n</{tag}>"


_BLOCKS: list[tuple[str, Callable[[re.Match[str]], str]]] = [
    (r"(?s)```[^\n]*\n(.*?)```", lambda found: f"<pre><code>{html.escape(found[1])}</code></pre>"),
    (r"(?s)<!--.*?-->", lambda found: ""),
    (r"(#+) (.+)", _heading),
    (r"(?:\|.*\n){2,}", _table),
    (rf"{_MARKER}.*\n(?:\n*(?:{_MARKER}| +\S).*\n)*", _list),
    (r"(?:>.*\n)+", lambda m: f"<blockquote>{blocks(re.sub('(?m)^> ?', '', m[0]))}</blockquote>"),
    (r".+\n(?:(?!```|#+ |[-*] |1\. ).+\n)*", lambda found: f"<p>{_spans(found[0])}</p>"),
]
