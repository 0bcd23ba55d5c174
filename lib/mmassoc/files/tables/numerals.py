"""Numbers as people type them: either decimal mark, grouped digits, a unit behind."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from mmassoc.support.arrays import Floats

_NUMERAL = re.compile(r"([-+]?)([\d.,]*\d[\d.,]*)(e[-+]?\d+)?([^\d.,]*)", re.IGNORECASE)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))| +(?=\D)")
_WITH_MARK = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}
_PLAIN = {mark: re.compile(rf"[-+0-9eE{mark}\t]*") for mark in ".,"}
_SEXAGESIMAL = re.compile(r"(-?)(\d+(?:\.\d+)?)(?: (\d+(?:\.\d+)?))?(?: (\d+(?:\.\d+)?))?")


class Ambiguous(ValueError):
    """The cell is a number, but which one depends on the decimal mark."""


def _parts(cell: str) -> re.Match[str] | None:
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    return _NUMERAL.fullmatch(_GROUPING_SPACE.sub("", text))


def _possible_marks(match: re.Match[str]) -> set[str]:
    """A number with an exponent has no grouped digits."""
    marks = {mark for mark, form in _WITH_MARK.items() if form.fullmatch(match[2])}
    return marks & set(match[2]) or marks if match[3] else marks


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove: 0,5 does, and 1,500 does not."""
    possible = (_possible_marks(match) for cell in cells if (match := _parts(cell)))
    return {marks.pop() for marks in possible if len(marks) == 1}


def parse(cell: str, mark: str | None) -> tuple[float, str]:
    """The value and the unit text. `mark` settles cells that could be read either way."""
    if not (match := _parts(cell)) or not (marks := _possible_marks(match)):
        raise ValueError("is not a number")
    sign, digits, exponent, unit = match.groups("")
    if len(marks) == 1 or not _EITHER.fullmatch(digits):
        mark = min(marks)
    elif mark is None:
        raise Ambiguous("may hold a decimal mark or a thousands mark: give --decimal , or .")
    plain = digits.replace("," if mark == "." else ".", "").replace(",", ".")
    return float(sign + plain + exponent), unit


def is_number(cell: str) -> bool:
    return bool((match := _parts(cell)) and _possible_marks(match) and not match[4])


def parse_plain(cells: list[str], mark: str | None, blanks: bool) -> Floats | None:
    """What `parse` gives, but quickly, if these are bare numbers whose first show their mark."""
    text, shown = "\t".join(cells), marks_shown(cells[:100])
    if not shown and "." not in text and "," not in text:
        shown = {mark or "."}
    if len(shown) != 1 or mark not in (None, *shown) or not _PLAIN[min(shown)].fullmatch(text):
        return None
    try:
        dotted = text.replace(",", ".").split("\t")
        values = np.array([cell or "nan" for cell in dotted] if blanks else dotted, float)
    except ValueError:
        return None
    return values if len(values) == len(cells) and not np.isinf(values).any() else None


def parse_degrees(cell: str, sides: str) -> float:
    """Degrees from text such as 47°03'04"N. `sides` holds the positive and the negative letter."""
    text = unicodedata.normalize("NFKC", cell.replace("º", "°")).replace("−", "-").replace(",", ".")
    text = re.sub(r"(\d) ?d ?(\d+) ?m ?(?:([\d.]+) ?s)?", r"\1 \2 \3", text).upper()
    side = "".join(re.findall("[A-Z]", text))
    if side:  # Registers pack the three into one run of digits.
        text = re.sub(r"(?<![\d.])(\d{2,3})(\d\d)(\d\d)(?!\d)", r"\1 \2 \3", text)
    text = " ".join(re.sub(r"""[A-Z°'"′’”:]|(?<=\d)-""", " ", text).split())
    match = _SEXAGESIMAL.fullmatch(text)
    if not match or side not in ("", *sides) or (side == sides[0] and match[1]):
        raise ValueError("is not a number")
    parts = [part for part in match.groups()[1:] if part]
    if any("." in part for part in parts[:-1]) or any(float(part) > 60 for part in parts[1:]):
        raise ValueError("is not degrees, minutes and seconds")
    sign = -1 if match[1] or side == sides[1] else 1
    return sign * sum(float(part) / 60**k for k, part in enumerate(parts))
