"""Reading values as people type them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from ...core.engine.errors import EdgeSmoothError

_MARKS = str.maketrans("−–—‐‘’‚“”„«»、", '----\'\'\'""""",')
_WRAPPING = re.compile(r"""[][(){}"'`]""")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_YES = ("true", "yes", "on", "t", "y")
_NO = ("false", "no", "off", "f", "n")
_MOST_IN_A_RANGE = 100_000
_OPTION = re.compile(
    r"""(?P<name>[\w:.@-]+)(?:["']?\s*=|["']\s*:)[^\S\r\n]*
    (?: "(?P<double>[^"]*)" | '(?P<single>[^']*)'
      | (?P<bare>.*?) (?= [|\r\n] | $ | [\s,;]+ (?: --?co[\s="'] | ["']?\w+["']?\s*= ) ) )""",
    re.VERBOSE | re.IGNORECASE,
)
_BETWEEN_OPTIONS = re.compile(r"""(?:[][(){}\s|,;"'\\]|--?co\b=?)*""", re.IGNORECASE)


def _plain(text: str) -> str:
    visible = "".join(char for char in text if unicodedata.category(char) != "Cf")
    return unicodedata.normalize("NFKC", visible).translate(_MARKS).strip()


def bare(text: str) -> str:
    """One value, without the spaces, quotes and separators that were copied with it."""
    return _plain(text).strip("\"'`;, \t\r\n")


def path(text: str) -> str:
    """Less the spaces around it, and the quotes of Windows' "Copy as path"."""
    text = text.strip()
    quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "\"'"
    return text[1:-1] if quoted else text


def paths(text: str) -> list[str]:
    """One or several: each in double quotes, or separated by semicolons or line breaks."""
    if re.fullmatch(r'(?:[\s,;]*"[^"]+")+[\s,;]*', text):
        return re.findall(r'"([^"]+)"', text)
    return [path(part) for part in re.split(r"[;\r\n]", text) if part.strip()]


def number(name: str, text: str) -> float:
    """An int if it is written as one."""
    word = _plain(text).strip("\"'`; ").replace("_", " ")  # Python would skip an underscore.
    try:
        return int(word) if word.lstrip("+-").isdigit() else float(word)
    except ValueError:
        # In 1,500 the comma may mark decimals or thousands.
        how = "write it with no comma," if "," in word else "give a number"
        raise EdgeSmoothError(f"{name} is {text!r}, so {how} such as 1.5 or 1500.") from None


def flag(name: str, text: str) -> bool:
    word = bare(text).lower()
    if word in _YES or word in _NO:
        return word in _YES
    if re.fullmatch(_NUMBER, word):
        return float(word) != 0
    raise EdgeSmoothError(f"{name} is {text!r}, so set it to true or false.")


def choice(name: str, text: str, values: Sequence[str], labels: Sequence[str]) -> int:
    """The index of a choice given by its index, its value or its label."""

    def key(words: str) -> str:
        return re.sub(r"[\W_]", "", _plain(words).casefold())

    word = bare(text)
    if re.fullmatch(_NUMBER, word):
        if float(word) in range(len(values)):
            return int(float(word))
    elif key(word):
        before_brackets = [label.partition("(")[0] for label in labels]
        for names in (values, labels, before_brackets):
            found = [index for index, other in enumerate(names) if key(other) == key(word)]
            if len(found) == 1:
                return found[0]
    listed = ", ".join(f"{index} ({value})" for index, value in enumerate(values))
    raise EdgeSmoothError(f"{name} is {text!r}, so set it to one of {listed}.")


def numbers(name: str, text: str) -> list[float]:
    """Separated by commas, semicolons, bars or spaces. A comma with no space beside it marks
    decimals if the numbers are separated in another way, as in "0,5; 1" and "0,5, 1"."""
    plain = _WRAPPING.sub(" ", _plain(text)).replace("|", ";").strip(", ")
    words = [word for word in re.split(r"\s*;\s*|,\s+|\s+,?\s*", plain) if word]
    decimal_comma = (
        (len(words) > 1 or ";" in plain)
        and all(word.count(",") + word.count(".") <= 1 for word in words)
        and not ("." in plain and re.search(r",\s", plain))
    )
    joined = " ".join(words).replace(",", "." if decimal_comma else " ")
    try:
        return [float(word) for word in joined.split()]
    except ValueError:
        raise EdgeSmoothError(
            f"{name} is {text!r}, so write it as numbers such as 1, 2, 3."
        ) from None


def ranges(name: str, text: str) -> list[tuple[float, float]]:
    """(first, last) for each item of a list such as "3, 8-10". Commas always separate."""
    plain = _WRAPPING.sub(" ", _plain(text).lower())
    if ";" in plain.strip("; ") and re.search(r"\d,\d", plain):
        raise EdgeSmoothError(
            f"{name} is {text!r}, where a comma may mark decimals or separate values, so write "
            "it as in 0.5, 3, 8-10."
        )
    # A dash with a space before it and none after it is a minus sign.
    plain = re.sub(r"\s*(?:\.{2,3}|:|to)\s*|(?<=\d)(?:-\s*|\s+-\s+)", ":", plain)
    items = [item.split(":") for item in re.split(r"(?:[\s,;|]|\band\b)+", plain) if item]
    if not all(len(ends) <= 2 and re.fullmatch(_NUMBER, end) for ends in items for end in ends):
        raise EdgeSmoothError(
            f"{name} is {text!r}, so write it as numbers and ranges such as 3, 8-10."
        )
    return [(float(ends[0]), float(ends[-1])) for ends in items]


def band_numbers(name: str, text: str) -> list[int]:
    """In the order given; "4-2" is 4, 3, 2."""
    found: list[int] = []
    example = "a band's number" if name.endswith("_BAND") else "whole numbers such as 1, 3-5"
    unreadable = EdgeSmoothError(f"{name} is {text!r}, so give {example}.")
    try:
        spans = ranges(name, text.replace(";", " "))
    except EdgeSmoothError:
        raise unreadable from None
    for first, last in spans:
        if not (first.is_integer() and last.is_integer()) or abs(last - first) > _MOST_IN_A_RANGE:
            raise unreadable
        step = 1 if first <= last else -1
        found += range(int(first), int(last) + step, step)
    return found


def creation_options(text: str) -> list[str]:
    """NAME=VALUE items, separated by | as in QGIS, or written as for GDAL's programs or Python."""
    plain, position = _plain(text), 0
    items: list[str] = []
    while True:
        position = _BETWEEN_OPTIONS.match(plain, position).end()  # type: ignore[union-attr]
        if position == len(plain):
            return items
        found = _OPTION.match(plain, position)
        value = found and (found["double"] or found["single"] or _unquoted(found["bare"] or ""))
        if not found or not value:
            raise EdgeSmoothError(
                f"The creation option {plain[position:].splitlines()[0]} is not NAME=VALUE, so "
                "write it as in COMPRESS=LZW."
            )
        items.append(f"{found['name']}={value}")
        position = found.end()


def _unquoted(value: str) -> str:
    """Less what closes the item or the list."""
    return re.sub(r"""(?:["'][])}]?|[\s,;\\])+$""", "", value)
