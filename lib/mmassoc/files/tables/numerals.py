"""Numbers as people type them: either decimal mark, grouped digits, a unit behind."""

import re
import unicodedata
from collections.abc import Iterable

_NUMERAL = re.compile(r"([-+]?)([\d.,]*\d[\d.,]*)(e[-+]?\d+)?([^\d.,]*)", re.IGNORECASE)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))| +(?=\D)")
_WITH_MARK = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}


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
        raise ValueError("may hold a decimal mark or a thousands mark: give --decimal , or .")
    plain = digits.replace("," if mark == "." else ".", "").replace(",", ".")
    return float(sign + plain + exponent), unit
