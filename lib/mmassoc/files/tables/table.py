"""A table whose columns are asked for by role, and whose errors name the row and the fix."""

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import chain, compress, islice

import numpy as np

from mmassoc.checks import InputError
from mmassoc.files.tables import headers, numerals
from mmassoc.files.tables.grids import Source, grids
from mmassoc.files.tables.headers import Meaning, Vocabulary
from mmassoc.files.tables.layout import Layout, Reading
from mmassoc.files.tables.rows import Rows
from mmassoc.support.arrays import Floats, Mask

MAX_ROWS = 1_000_000
_CHUNK_ROWS = 20_000


class Table:
    """`row_filter` sees the rows in chunks as they are read, and only those that it marks are kept.

    `index` has each row's place among all `total` rows of the source.
    """

    def __init__(
        self,
        source: Source,
        vocabulary: Vocabulary,
        reading: Reading,
        row_filter: Callable[["Table"], Mask] | None = None,
    ) -> None:
        self.kind, self.vocabulary, self.notes = vocabulary.kind, vocabulary, reading.notes
        self._decimal, layout = reading.decimal, Layout(vocabulary, reading)
        found = grids(source, self.kind, reading.encoding, self.notes, row_filter is not None)
        self.grid, header_row = layout.find(found)
        self.label, self.named = self.grid.label, layout.named
        rows = (row for row in self.grid.rows() if row[0] >= header_row and any(row[1]))
        top = list(islice(rows, 4))
        if not top:
            raise InputError(f"{self.label} is empty")
        self.headers = top.pop(0)[1] if header_row else [""] * max(len(row[1]) for row in top)
        while (
            header_row
            and top
            and (joined := layout.with_units(self.label, self.headers, top[0][1]))
        ):
            self.headers, _ = joined, top.pop(0)
        layout.check_named(self.label, self.headers)
        self._meanings = layout.meanings(self.headers)
        self._read: set[int] = set()
        self._marks: set[str] = set()
        self._fill(chain(top, rows), row_filter)
        for k, cells in enumerate(self._cells):
            if any(cells[len(self.headers) :]):
                raise InputError(
                    f"{self.where(k)} has more cells than the header: quote cells that hold "
                    "the delimiter, such as numbers with a decimal comma"
                )

    def _fill(self, rows: Rows, row_filter: Callable[["Table"], Mask] | None) -> None:
        numbers, cells, index = [], [], []
        self.total, width = 0, len(self.headers)
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            self.row_numbers = [number for number, _ in chunk]
            self._cells = [c if len(c) >= width else c + [""] * (width - len(c)) for _, c in chunk]
            self.index = list(range(self.total, self.total + len(chunk)))
            self.total += len(chunk)
            if row_filter:
                self.keep(row_filter(self))
            numbers += self.row_numbers
            cells += self._cells
            index += self.index
            if len(index) > MAX_ROWS:
                raise InputError(f"{self.label} has more than the limit of {MAX_ROWS:,} rows")
        self.row_numbers, self._cells, self.index = numbers, cells, index

    def __len__(self) -> int:
        return len(self._cells)

    def keep(self, rows: Mask) -> None:
        kept = rows.tolist()
        self.row_numbers = list(compress(self.row_numbers, kept))
        self._cells = list(compress(self._cells, kept))
        self.index = list(compress(self.index, kept))

    def melt(self, row_role: str, column_role: str) -> None:
        """Turn a matrix into a row per cell. Its corner becomes the header of the values."""
        names = [(k, name) for k, name in enumerate(self.headers) if k and name]
        self.row_numbers = [number for number in self.row_numbers for _ in names]
        self._cells = [[cells[k], cells[0], name] for cells in self._cells for k, name in names]
        self.index = list(range(len(self._cells)))
        self.headers = [self.headers[0], row_role, column_role]
        self._meanings[1:] = [Meaning(role, 0, None) for role in self.headers[1:]]

    def places(self, role: str) -> list[int]:
        """The columns that could be this role, best first."""
        if role in self.named and not self.named[role][0]:
            return []
        ranked = [(m.rank, k) for k, m in enumerate(self._meanings) if m and m.role == role]
        return [k for _, k in sorted(ranked)]

    def adopt(self, role: str, place: int) -> None:
        """Read this column as `role`, whatever the headers say."""
        self._meanings[place] = Meaning(role, -2, None)

    def _place(self, role: str) -> int | None:
        if role in self.named and not self.named[role][0]:
            return None
        places = self.places(role)
        if len(places) > 1 and len({self._meaning(k).rank for k in places[:2]}) == 1:
            first, second = (self.headers[k] for k in places[:2])
            raise InputError(
                f"{self.label}: both {first!r} and {second!r} could be the {role} column; "
                f"remove one, or choose with --column {self.kind}.{role}=HEADER"
            )
        for header, known in zip(self.headers, self._meanings, strict=True):
            if not places and not known and self.vocabulary.resembles(role, header):
                raise InputError(
                    f"{self.label}: is {header!r} the {role} column? If so, give "
                    f"{self.vocabulary.flag(role, header)}; if not, --column {self.kind}.{role}="
                )
        return places[0] if places else None

    def _meaning(self, place: int) -> Meaning:
        return self._meanings[place] or Meaning("", 0, None)

    def has(self, role: str) -> bool:
        return self._place(role) is not None

    def _required(self, role: str) -> int:
        if (place := self._place(role)) is None:
            raise self.lacks(role)
        self._read.add(place)
        return place

    def lacks(self, role: str, what: str = "", advice: str = "") -> InputError:
        listed = ", ".join(repr(header) for header in self.headers if header) or "those named"
        advice = advice or f"add one, or name it with {self.vocabulary.flag(role)}"
        return InputError(f"{self.label} has no {what or role} column among {listed}: {advice}")

    def header(self, role: str) -> str:
        return self.headers[place := self._required(role)] or str(place + 1)

    def unit(self, role: str) -> float | None:
        """The size of the unit that the header or the user states."""
        return self._meaning(self._required(role)).unit

    def where(self, row: int, role: str | None = None) -> str:
        column = f", column {self.header(role)!r}" if role else ""
        return f"{self.label}, row {self.row_numbers[row]}{column}"

    def refuse(self, role: str, wrong: Mask, rule: str) -> None:
        """Raise for the first row that breaks `rule`."""
        for row in np.flatnonzero(wrong)[:1]:
            raise InputError(f"{self.where(row, role)}: {self.text(role)[row]!r} {rule}")

    def refuse_repeats(self, keys: list[str] | list[tuple[str, str]], advice: str) -> None:
        first: dict[object, int] = {}
        for row, key in enumerate(keys):
            if (earlier := first.setdefault(key, row)) != row:
                number = self.row_numbers[earlier]
                raise InputError(f"{self.where(row)}: {key!r} is already in row {number}; {advice}")

    def column(self, place: int) -> list[str]:
        return [cells[place] for cells in self._cells]

    def text(self, role: str) -> list[str]:
        return self.column(self._required(role))

    def names(self, role: str) -> list[str]:
        names = self.text(role)
        self.refuse(role, np.array([not name for name in names]), "is empty: give it a name")
        return names

    def _mark(self, cells: set[str]) -> str | None:
        """The mark that settles a cell like 1,500: the user's, the column's or the table's."""
        if self._decimal:
            return self._decimal
        if len(marks := numerals.marks_shown(cells)) == 1:
            self._marks |= marks
            return min(marks)
        roles = self.vocabulary.roles
        numeric = [k for k, known in enumerate(self._meanings) if known and roles[known.role].units]
        self._marks |= numerals.marks_shown({row[k] for row in self._cells for k in numeric})
        if not any("," in cell for cell in cells):
            # Where semicolons part the cells, a point often groups thousands.
            doubtful = "," in self._marks or (self.grid.delimiter == ";" and not self._marks)
            return None if doubtful else "."
        return min(self._marks) if len(self._marks) == 1 else None

    def numbers(
        self,
        role: str,
        *,
        blanks: bool = False,
        lenient: bool = False,
        unit: float | None = 1.0,
        otherwise: Callable[[str], float] | None = None,
    ) -> Floats:
        """The column in its role's unit. `unit` stands in if none is stated; None insists on one.

        `otherwise` reads cells that are no plain numbers. With `blanks` an empty cell gives NaN,
        and with `lenient` so does any that cannot be read.
        """
        cells, units, unit = (
            self.text(role),
            self.vocabulary.roles[role].units,
            self.unit(role) or unit,
        )
        headers.refuse_bytes(self.label, self.header(role))
        plain = numerals.parse_plain(cells, self._decimal, blanks or lenient)
        if unit and plain is not None:
            self._marks |= numerals.marks_shown(cells[:100])
            return headers.in_own_unit(plain, unit)
        mark, values = self._mark(set(cells)), {"": math.nan} if blanks else {}

        def parsed(cell: str) -> tuple[float, str]:
            with suppress(*[ValueError] * bool(otherwise)):
                value, stated = numerals.parse(cell, mark)
                if (stated and headers.squash(stated) not in units) or not math.isfinite(value):
                    raise ValueError("is not a number")
                return value, stated
            assert otherwise
            return otherwise(cell), ""

        for row, cell in enumerate(cells):
            if cell in values:
                continue
            try:
                value, stated = parsed(cell)
            except ValueError as error:
                if not lenient or isinstance(error, numerals.Ambiguous):
                    raise InputError(f"{self.where(row, role)}: {cell!r} {error}") from None
                value, stated = math.nan, ""
            if stated:
                headers.refuse_bytes(self.where(row, role), stated)
            if (size := units[headers.squash(stated)] if stated else unit) is None:
                raise self.no_unit(role)
            values[cell] = headers.in_own_unit(value, size)
        return np.array([values[cell] for cell in cells], float)

    def no_unit(self, role: str) -> InputError:
        return InputError(
            f"{self.label}, column {self.header(role)!r} has no unit: add it to the header, or "
            f"give {self.vocabulary.flag(role, self.header(role))}"
        )

    def note_unused(self) -> None:
        if unused := [h for k, h in enumerate(self.headers) if h and k not in self._read]:
            self.notes.append(f"{self.label}: columns not used: {', '.join(unused)}")
