"""From a text file, workbook, map layer or DataFrame to rows of text cells."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from mmassoc.checks import InputError
from mmassoc.files.disk import PathName, check_file, unreadable_as
from mmassoc.files.tables import containers, geo

MAX_TABLE_MB = 100
MAX_SIEVED_MB = 150  # Of a table that is cut while it is read: few of its rows are ever held.
Source = PathName | pd.DataFrame
Rows = Iterator[tuple[int, list[str]]]  # Each with its row number, as an editor shows it.

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16, whose mark it starts with.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5"]


class Grid(NamedTuple):
    """One way to read a source: a sheet of a workbook, or text cut at one delimiter."""

    label: str
    rows: Callable[[], Rows]
    sheet: str | None = None
    delimiter: str | None = None
    has_header: bool = False  # Its first row is sure to be the header.
    is_geo: bool = False  # Then the first column is the geometry, as WKT.
    crs: Any = None


def grids(
    source: Source, kind: str, encoding: str | None, notes: list[str], sieved: bool
) -> list[Grid]:
    if isinstance(source, pd.DataFrame):
        return [_frame_grid(f"the {kind} table", source)]
    limit_mb = MAX_SIEVED_MB if sieved else MAX_TABLE_MB
    path = check_file(source, limit_mb)
    data, companions = containers.unpack(path, limit_mb)
    if data.startswith(b"PK\3\4"):
        return _sheets(path, data)
    if layers := geo.layers(path, data, companions):
        label = "{}, layer {!r}" if len(layers) > 1 else "{}"
        return [_frame_grid(label.format(path, n), frame, n) for n, frame in layers.items()]
    containers.refuse_foreign(path, data, "give CSV, TSV or xlsx")
    codec = _codec(path, data, encoding, notes)
    data = data.rstrip(b"\x1a")
    return [Grid(str(path), partial(_text_rows, path, data, codec, d), None, d) for d in ",;\t| "]


def _frame_grid(label: str, frame: pd.DataFrame, sheet: str | None = None) -> Grid:
    if not hasattr(frame, "active_geometry_name") or frame.active_geometry_name is None:
        return Grid(label, partial(_frame_rows, frame), sheet, has_header=True)
    rows = partial(_frame_rows, geo.with_wkt(frame))
    return Grid(label, rows, sheet, has_header=True, is_geo=True, crs=frame.crs)


def _codec(path: Path, data: bytes, encoding: str | None, notes: list[str]) -> str:
    """A file that shows its encoding is believed; `encoding` is for those that cannot."""
    marked = next((name for bom, name in _BOMS.items() if data.startswith(bom)), None)
    if not marked and data[:200].count(0) > len(data[:200]) / 4:
        marked = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    codec = marked or "utf-8"
    try:
        text = data.decode(codec)
    except UnicodeDecodeError as error:
        start, mostly = error.start, data.decode("utf-8", "replace")
        if not encoding and len(re.findall("[^\0-\x7f]", mostly)) > 2 * mostly.count("\ufffd"):
            row = data.count(b"\n", 0, start) + 1
            raise InputError(
                f"{path} is UTF-8 but for a byte in row {row}: retype it, or see --encoding"
            ) from None
        codec = marked or encoding or _guess_code_page(data)
        with unreadable_as(path, f"{codec} text (see --encoding)"):
            text = data.decode(codec)
        if not encoding:
            sample = data[max(start - 10, 0) : start + 10].decode(codec, "ignore")
            notes.append(
                f"{path} is not Unicode and was read as {codec}; if {sample!r} looks wrong, "
                "give --encoding"
            )
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, row {row} holds a zero byte: give CSV, TSV or xlsx")
    return codec


def _guess_code_page(data: bytes) -> str:
    """Western text has lone accented letters, too few to detect. Other scripts come in runs."""
    if re.search(rb"[\x80-\xff]{4}", data):
        import charset_normalizer

        high = re.findall(rb"[\x80-\xff]", data)
        # Too short to detect; of the common code pages, Cyrillic keeps its small letters up here.
        if len(high) < 200 and sum(byte >= b"\xe0" for byte in high) > 0.6 * len(high):
            return "cp1251"
        if best := charset_normalizer.from_bytes(data, cp_isolation=_CODE_PAGES).best():
            return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"


def _text_rows(path: Path, data: bytes, codec: str, delimiter: str) -> Rows:
    """Decoded line by line, so that a large file is never held as text."""
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        stream = io.TextIOWrapper(io.BytesIO(data), codec)
        yield stream.readline().lstrip("\ufeff")
        yield from stream
        ended = True

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            # An open quote swallows all later rows, which would vanish without a word.
            if ended and number < reader.line_num:
                raise csv.Error("a quote is opened and never closed")
            if delimiter == " " and cells[:1] in (["#"], ["%"]):
                del cells[0]  # NumPy and MATLAB write the header as a comment.
            yield number, list(map(str.strip, cells))
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: {error}") from None


def _text(value: Any) -> str:
    if value is None or value is pd.NA or (pd.api.types.is_scalar(value) and value != value):
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _frame_rows(frame: pd.DataFrame) -> Rows:
    frame = frame if frame.index.name is None else frame.reset_index()
    yield 1, list(map(_text, frame.columns))
    for number, row in enumerate(frame.itertuples(index=False), 2):
        yield number, list(map(_text, row))


def _sheets(path: Path, data: bytes) -> list[Grid]:
    import openpyxl

    with unreadable_as(path, "an xlsx workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which we do not read.
        computed, typed = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
            for data_only in (True, False)
        )

    def shown(cell: Any, formula: Any) -> str:
        if isinstance(cell.value, int) and re.fullmatch("0+", cell.number_format):
            return f"{cell.value:0{len(cell.number_format)}}"  # 7 formatted as 007.
        return _text(formula if cell.value is None else cell.value)

    def rows(title: str) -> Rows:
        values, formulas = computed[title], typed[title]
        values.reset_dimensions()  # Some writers state a wrong size.
        formulas.reset_dimensions()
        with unreadable_as(path, "an xlsx workbook"):
            for number, both in enumerate(zip(values.rows, formulas.values, strict=True), 1):
                yield number, list(map(shown, *both))

    titles = [sheet.title for sheet in computed.worksheets]
    return [Grid(f"{path}, sheet {t!r}", partial(rows, t), t) for t in titles]
