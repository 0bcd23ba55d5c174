"""A table of stations, users or links: its header found, its columns matched to roles."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, zip_longest
from typing import NamedTuple

import numpy as np

from mmassoc.arrays import Floats, Mask
from mmassoc.checks import InputError, check_choice
from mmassoc.files import headers, numerals
from mmassoc.files.grids import Grid, Source, grids
from mmassoc.files.headers import ROLES, Meaning

KINDS = ("stations", "users", "links")
MAX_ROWS = 1_000_000
_HEADER_WITHIN_ROWS = 100


@dataclass(frozen=True)
class Reading:
    """The user's hints on how to read the tables, and our notes on how they were read."""

    columns: Mapping[str, str]
    sheets: Mapping[str, str]
    encoding: str | None
    decimal: str | None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        for kind in self.sheets:
            check_choice("table", kind, KINDS)
        for key in self.columns:
            check_choice(f"table in --column {key}", key.partition(".")[0], KINDS)

    def named(self, kind: str) -> dict[str, tuple[str, float | None]]:
        """The header and unit that the user has given for each role. No header leaves it unread."""
        named = {}
        for key, header in self.columns.items():
            table, _, role = key.partition(".")
            if table == kind:
                role, _, unit = headers.meaning(kind, role) or (role, 0, None)
                named[check_choice(f"role in --column {key}", role, ROLES[kind])] = header, unit
        return named


class _Column(NamedTuple):
    place: int
    unit: float | None


class Table:
    def __init__(self, source: Source, kind: str, reading: Reading) -> None:
        self.kind, self._reading, self._named = kind, reading, reading.named(kind)
        grid, header_row = self._find_header(grids(source, kind, reading.encoding, reading.notes))
        self.label, self._delimiter = grid.label, grid.delimiter
        rows = (row for row in grid.rows() if row[0] >= header_row and any(row[1]))
        self._header = next(rows)[1]
        body = list(islice(rows, MAX_ROWS + 1))
        if len(body) > MAX_ROWS:
            raise InputError(f"{self.label} has more than the limit of {MAX_ROWS:,} rows")
        if body and self._holds_units(body[0][1]):
            both = zip_longest(self._header, body.pop(0)[1], fillvalue="")
            self._header = [self._with_unit(header, unit) for header, unit in both]
        self._numbers, self._cells = [row[0] for row in body], [row[1] for row in body]
        width = max(k for k, header in enumerate(self._header) if header) + 1
        for k, cells in enumerate(self._cells):
            if any(cells[len(self._header) :]):
                raise InputError(
                    f"{self.where(k)} has more cells than the header: quote cells that hold "
                    "the delimiter, such as numbers with a decimal comma"
                )
            cells += [""] * (width - len(cells))
        self._read: set[int] = set()
        for header, _ in self._named.values():
            if header and headers.squash(header) not in map(headers.squash, self._header):
                raise InputError(f"{self.label} has no column {header!r}, only {self._listed()}")

    def _meaning(self, header: str) -> Meaning | None:
        for role, (name, unit) in self._named.items():
            if name and headers.squash(name) == headers.squash(header):
                return Meaning(role, -1, unit or headers.unit_in(self.kind, role, header))
        return headers.meaning(self.kind, header)

    def _find_header(self, candidates: list[Grid]) -> tuple[Grid, int]:
        """The grid and row in which most roles are named."""
        if (sheet := self._reading.sheets.get(self.kind)) is not None:
            check_choice("sheet", sheet, [grid.sheet for grid in candidates if grid.sheet])
        wanted = headers.squash(sheet or self.kind)
        titled = [grid for grid in candidates if headers.squash(grid.sheet or "") == wanted]
        found, failure = [], None
        for grid in titled or candidates:
            try:
                top = list(islice(grid.rows(), _HEADER_WITHIN_ROWS))
            except InputError as error:  # With the wrong delimiter, quotes may not pair up.
                failure = failure or error
                continue
            scores = [self._score(cells) for _, cells in top]
            if any(scores):
                found.append((max(scores), grid, top[scores.index(max(scores))][0]))
        if any(score > 1 and grid.delimiter != " " for score, grid, _ in found):
            # Spaces also part the words of a title, so they are the last resort.
            found = [entry for entry in found if entry[1].delimiter != " "]
        if failure and not any(score > 1 for score, *_ in found):
            raise failure
        if not found:
            raise InputError(
                f"{candidates[0].label} has no header row with any of the columns of a "
                f"{self.kind} table ({', '.join(ROLES[self.kind])}): add one, or name the "
                f"columns with --column {self.kind}.ROLE=HEADER"
            )
        score, grid, row = max(found, key=lambda entry: entry[0])
        if len(rivals := [other.sheet for n, other, _ in found if other.sheet and n == score]) > 1:
            raise InputError(
                f"{grid.label}: each of the sheets {rivals} could hold the {self.kind}; "
                f"choose with --sheet {self.kind}=NAME"
            )
        if len(candidates) > 1 and grid.sheet:
            self._reading.notes.append(f"{self.kind} were read from {grid.label}")
        return grid, row

    def _score(self, cells: list[str]) -> int:
        return len({known.role for cell in cells if (known := self._meaning(cell))})

    def _holds_units(self, cells: list[str]) -> bool:
        units = {unit for role in ROLES[self.kind].values() for unit in role.units}
        stated = {headers.squash(cell) for cell in cells} - {""}
        return len(self._header) > 1 and bool(stated) and stated <= units

    def _with_unit(self, header: str, unit: str) -> str:
        known = self._meaning(header)
        if not (known and headers.squash(unit) and ROLES[self.kind][known.role].units):
            return header
        below = headers.unit_in(self.kind, known.role, unit)
        if below is None or known.unit not in (None, below):
            raise InputError(f"{self.label}: the unit {unit!r} does not fit column {header!r}")
        return header if known.unit else f"{header} {unit}"

    def _listed(self) -> str:
        return ", ".join(repr(header) for header in self._header if header)

    def __len__(self) -> int:
        return len(self._cells)

    def _column(self, role: str) -> _Column | None:
        if role in self._named and not self._named[role][0]:
            return None
        meanings = enumerate(map(self._meaning, self._header))
        matches = sorted((m.rank, k, m.unit) for k, m in meanings if m and m.role == role)
        if len(matches) > 1 and matches[0][0] == matches[1][0]:
            first, second = (self._header[k] for _, k, _ in matches[:2])
            raise InputError(
                f"{self.label}: both {first!r} and {second!r} could be the {role} column; "
                f"remove one, or choose with --column {self.kind}.{role}=HEADER"
            )
        if matches:
            return _Column(*matches[0][1:])
        for header in self._header:
            if not self._meaning(header) and headers.resembles(self.kind, role, header):
                raise InputError(
                    f"{self.label}: is {header!r} the {role} column? If so, give "
                    f'--column "{self._key(role)}={header}" with the right unit; if not, '
                    f"--column {self.kind}.{role}="
                )
        return None

    def _key(self, role: str) -> str:
        return "_".join([f"{self.kind}.{role}", *list(ROLES[self.kind][role].units)[:1]])

    def has(self, role: str) -> bool:
        return self._column(role) is not None

    def _required(self, role: str) -> _Column:
        if (column := self._column(role)) is None:
            raise self.lacks(role)
        self._read.add(column.place)
        return column

    def lacks(self, role: str, what: str = "") -> InputError:
        return InputError(
            f"{self.label} has no {what or role} column among {self._listed()}: add one, or "
            f"name it with --column {self._key(role)}=HEADER"
        )

    def header(self, role: str) -> str:
        return self._header[self._required(role).place]

    def states_unit(self, role: str) -> bool:
        return self._required(role).unit is not None

    def where(self, row: int, role: str | None = None) -> str:
        column = f", column {self.header(role)!r}" if role else ""
        return f"{self.label}, row {self._numbers[row]}{column}"

    def refuse(self, role: str, wrong: Mask, rule: str) -> None:
        """Raise for the first row that breaks `rule`."""
        for row in np.flatnonzero(wrong)[:1]:
            raise InputError(f"{self.where(row, role)}: {self.text(role)[row]!r} {rule}")

    def refuse_repeats(self, keys: list[str] | list[tuple[str, str]], mend: str) -> None:
        first: dict[object, int] = {}
        for row, key in enumerate(keys):
            if (earlier := first.setdefault(key, row)) != row:
                raise InputError(
                    f"{self.where(row)}: {key!r} is already in row {self._numbers[earlier]}; {mend}"
                )

    def keep(self, rows: Mask) -> None:
        self._numbers = [n for n, kept in zip(self._numbers, rows, strict=True) if kept]
        self._cells = [cells for cells, kept in zip(self._cells, rows, strict=True) if kept]

    def text(self, role: str) -> list[str]:
        place = self._required(role).place
        return [cells[place] for cells in self._cells]

    def names(self, role: str) -> list[str]:
        names = self.text(role)
        self.refuse(role, np.array([not name for name in names]), "is empty: give it a name")
        return names

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the table's numeric columns prove."""
        roles, meanings = ROLES[self.kind], map(self._meaning, self._header)
        places = [k for k, known in enumerate(meanings) if known and roles[known.role].units]
        return numerals.marks_shown({cells[k] for cells in self._cells for k in places})

    def _mark(self, cells: set[str]) -> str | None:
        """The mark that settles a cell like 1,500: the user's, the column's or the table's."""
        if self._reading.decimal:
            return self._reading.decimal
        if len(marks := numerals.marks_shown(cells)) == 1:
            return marks.pop()
        if not any("," in cell for cell in cells):
            # Where semicolons part the cells, a point often groups thousands.
            doubtful = "," in self._marks or (self._delimiter == ";" and not self._marks)
            return None if doubtful else "."
        return min(self._marks) if len(self._marks) == 1 else None

    def numbers(self, role: str, *, blanks: bool = False, unit: float | None = 1.0) -> Floats:
        """The column in its role's unit. `unit` stands in if none is stated; None insists on one.

        With `blanks`, an empty cell gives NaN.
        """
        cells, units = self.text(role), ROLES[self.kind][role].units
        unit, mark = self._required(role).unit or unit, self._mark(set(cells))
        headers.refuse_bytes(self.label, self.header(role))
        values = {"": math.nan} if blanks else {}
        for row, cell in enumerate(cells):
            if cell in values:
                continue
            try:
                value, stated = numerals.parse(cell, mark)
                if (stated and headers.squash(stated) not in units) or not math.isfinite(value):
                    raise ValueError("is not a number")
            except ValueError as error:
                raise InputError(f"{self.where(row, role)}: {cell!r} {error}") from None
            if stated:
                headers.refuse_bytes(self.where(row, role), stated)
            if (size := units[headers.squash(stated)] if stated else unit) is None:
                raise self.no_unit(role)
            values[cell] = headers.in_own_unit(value, size)
        return np.array([values[cell] for cell in cells], float)

    def no_unit(self, role: str) -> InputError:
        return InputError(
            f"{self.label}, column {self.header(role)!r} has no unit: add it to the header, or "
            f'give it as in --column "{self._key(role)}={self.header(role)}"'
        )

    def note_unused(self) -> None:
        unused = [h for k, h in enumerate(self._header) if h and k not in self._read]
        if unused:
            self._reading.notes.append(f"{self.label}: columns not used: {', '.join(unused)}")
