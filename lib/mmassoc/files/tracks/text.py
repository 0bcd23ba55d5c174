"""Numbers, times and XML elements from a track file, with errors that name the place."""

import gzip
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple
from xml.parsers import expat

from mmassoc.checks import InputError
from mmassoc.support.disk import unreadable_as

CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]?\d):([0-5]?\d(?:\.\d*)?)")
_BYTES_AT_ONCE = 65536
_LONGEST_ELEMENT_BYTES = 10_000_000


def opened(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if is_packed else path.open("rb")  # type: ignore[return-value]


def number(text: str | None, what: str, path: Path, line: int, limit: float = 1e8) -> float:
    try:
        value = float(text or "")
    except ValueError:
        value = math.nan
    if not abs(value) <= limit:
        fault = f"{text!r} is no number within ±{limit:g}" if text else "is missing"
        raise InputError(f"{path}, line {line}: {what} {fault}")
    return value


def clock_s(text: str) -> float | None:
    """Seconds from hours:minutes:seconds, which days may precede; None for any other text."""
    if not (match := CLOCK.fullmatch(text)):
        return None
    days, hours, minutes, seconds = map(float, match.groups("0"))
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


class Event(NamedTuple):
    kind: str  # "start", "end" or "comment".
    name: str  # The tag without its namespace.
    attributes: dict[str, str]
    text: str
    line: int


def xml_events(path: Path) -> Iterator[Event]:
    """The file piece by piece, so memory does not grow with it. Entities are refused."""
    parser, events, text = expat.ParserCreate(), list[Event](), list[str]()

    def note(kind: str, tag: str, attributes: dict[str, str]) -> None:
        name, line = tag.rpartition(":")[2], parser.CurrentLineNumber
        events.append(Event(kind, name, attributes, "".join(text), line))
        text.clear()

    def refuse_entity(*_: object) -> None:
        raise InputError(f"{path}, line {parser.CurrentLineNumber}: XML entities are not read")

    parser.StartElementHandler = lambda tag, attributes: note("start", tag, attributes)
    parser.EndElementHandler = lambda tag: note("end", tag, {})
    parser.CommentHandler = lambda words: events.append(Event("comment", "", {}, words, 0))
    parser.CharacterDataHandler = text.append
    parser.EntityDeclHandler = refuse_entity
    with opened(path) as file:
        data, silent_bytes = b"-", 0
        while data:
            with unreadable_as(
                path, f"XML after line {parser.CurrentLineNumber}, and may be cut off"
            ):
                data = file.read(_BYTES_AT_ONCE)
                parser.Parse(data, not data)
                silent_bytes = 0 if events else silent_bytes + len(data)
                if silent_bytes > _LONGEST_ELEMENT_BYTES:
                    raise ValueError("one element is longer than 10 MB")
            yield from events
            events.clear()
