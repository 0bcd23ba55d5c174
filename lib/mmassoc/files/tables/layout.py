"""Where a table starts, and what its columns mean: by their headers, or as the user says."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import NamedTuple

from mmassoc.checks import InputError, check_choice
from mmassoc.files.tables.grids import Grid
from mmassoc.files.tables.headers import Meaning, Vocabulary, squash
from mmassoc.files.tables.numerals import is_number

_HEADER_WITHIN_ROWS = 100


@dataclass(frozen=True)
class Reading:
    """The user's hints on how to read the tables, and our notes on how they were read."""

    columns: Mapping[str, str | int]
    sheets: Mapping[str, str]
    encoding: str | None
    decimal: str | None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))


class Start(NamedTuple):
    """The grid that holds the table, and the row of its header; 0 if it has none."""

    grid: Grid
    row: int


def _is_even(grid: Grid, top: list[tuple[int, list[str]]]) -> bool:
    """Whether this delimiter, other than a space, cuts every row into the same several cells."""
    widths = {len(cells) for _, cells in top}
    return (
        grid.delimiter not in (None, " ") and len(top) > 1 and len(widths) == 1 and 1 not in widths
    )


class Layout:
    """`named` has the header or number, and the unit, that the user gave for each role."""

    def __init__(self, vocabulary: Vocabulary, reading: Reading) -> None:
        self.vocabulary, self.reading, self.kind = vocabulary, reading, vocabulary.kind
        self.named: dict[str, tuple[str, float | None]] = {}
        for key, header in reading.columns.items():
            kind, _, role = key.partition(".")
            if kind == self.kind:
                if role.endswith("_UNIT"):
                    raise InputError(f"--column {key}: write the column's unit in place of UNIT")
                known = None if role in vocabulary.roles else vocabulary.meaning(role)
                role, _, unit = known or (role, 0, None)
                role = check_choice(f"role in --column {key}", role, vocabulary.roles)
                self.named[role] = str(header), unit

    def _places(self, name: str, header: list[str]) -> list[int]:
        """The columns with this header, or else the one with this number, counted from 1."""
        places = [k for k, cell in enumerate(header) if cell and squash(cell) == squash(name)]
        return places or (
            [int(name) - 1] if name.isdecimal() and 0 < int(name) <= len(header) else []
        )

    def meanings(self, header: list[str]) -> list[Meaning | None]:
        meanings = list(map(self.vocabulary.meaning, header))
        for role, (name, unit) in reversed(self.named.items()):
            for k in self._places(name, header) if name else ():
                meanings[k] = Meaning(role, -1, unit or self.vocabulary.unit_in(role, header[k]))
        return meanings

    def check_named(self, label: str, header: list[str]) -> None:
        taken: dict[int, str] = {}
        for role, (name, _) in self.named.items():
            if name and not self._places(name, header):
                listed = ", ".join(repr(cell) for cell in header if cell) or "no header"
                raise InputError(
                    f"{label} has no column {name!r}, only {listed}; by number, its columns are "
                    f"1 to {len(header)}"
                )
            for k in self._places(name, header) if name else ():
                if taken.setdefault(k, role) != role:
                    raise InputError(f"{label}: one column is named as {taken[k]} and as {role}")

    def _numeric(self) -> list[str]:
        """What the user has called the columns that hold numbers."""
        roles = self.vocabulary.roles
        return [name for role, (name, _) in self.named.items() if name and roles[role].units]

    def _score(self, cells: list[str]) -> int:
        """How many roles this row names; none if it is data, which must never pass for a header."""
        names = {squash(name): role for role, (name, _) in self.named.items() if name}
        ours = {known.role for cell in cells if (known := self.vocabulary.meaning(cell))}
        theirs = {names[squash(cell)] for cell in cells if squash(cell) in names}
        if cells == list(map(str, range(len(cells)))) and "0" in names:
            return len(theirs)  # The header that pandas writes where it has none.
        for name in self._numeric():
            for k in self._places(name, cells):
                if is_number(cells[k]) and not (ours and cells[k] == name):
                    return 0
        return len(ours | theirs)

    def find(self, candidates: list[Grid]) -> Start:
        """The grid and row in which most roles are named."""
        if (sheet := self.reading.sheets.get(self.kind)) is not None:
            check_choice("sheet", sheet, [grid.sheet for grid in candidates if grid.sheet])
        wanted = squash(sheet or self.kind)
        titled = [grid for grid in candidates if squash(grid.sheet or "") == wanted]
        found, tops, failure = [], [], None
        for grid in titled or candidates:
            try:
                top = list(islice(grid.rows(), 1 if grid.has_header else _HEADER_WITHIN_ROWS))
            except InputError as error:  # With the wrong delimiter, quotes may not pair up.
                failure = failure or error
                continue
            tops.append((grid, [row for row in top if any(row[1])]))
            scores = [1 if grid.has_header else self._score(cells) for _, cells in top]
            if any(scores):
                found.append((max(scores), grid, top[scores.index(max(scores))][0]))
        if even := [(grid, top[0][0]) for grid, top in tops if _is_even(grid, top)]:
            # Under another delimiter, the words inside a quoted cell could pass for a header.
            grids, first_row = [grid for grid, _ in even], even[0][1]
            found = [entry for entry in found if entry[1] in grids or entry[2] <= first_row]
            failure = None
        if any(score > 1 and grid.delimiter != " " for score, grid, _ in found):
            # Spaces also part the words of a title, so they are the last resort.
            found = [entry for entry in found if entry[1].delimiter != " "]
        if failure and not any(score > 1 for score, *_ in found):
            raise failure
        by_number = self._by_number(tops)
        if by_number and not any(grid is by_number.grid for _, grid, _ in found):
            return by_number
        if not found:
            raise InputError(
                f"{candidates[0].label} has no header row with any of the columns of a "
                f"{self.kind} table: add one, or name the columns by header or by number from 1, "
                f"with --column {self.kind}.ROLE=COLUMN. Roles: {', '.join(self.vocabulary.roles)}"
            )
        score, grid, row = max(found, key=lambda entry: entry[0])
        if len(rivals := [other.sheet for n, other, _ in found if other.sheet and n == score]) > 1:
            raise InputError(
                f"{grid.label}: each of the sheets {rivals} could hold the {self.kind}; "
                f"choose with --sheet {self.kind}=NAME"
            )
        if len(candidates) > 1 and grid.sheet:
            self.reading.notes.append(f"{self.kind} were read from {grid.label}")
        return Start(grid, row)

    def _by_number(self, tops: list[tuple[Grid, list[tuple[int, list[str]]]]]) -> Start | None:
        """The start of a table whose columns are given by number, going by its shape alone."""
        numbers = [int(name) for name, _ in self.named.values() if name.isdecimal()]
        if not numbers or min(numbers) < 1:
            return None
        # Commas and spaces also stand inside cells, so the other delimiters go first.
        tops = sorted(tops, key=lambda top: top[0].delimiter in (",", " "))
        fitting = [(g, top) for g, top in tops if top and len(top[-1][1]) >= max(*numbers, 2)]
        if not fitting or (len(fitting) > 1 and fitting[0][0].sheet):
            return None
        grid, ((row, first), *_) = fitting[0]
        cells = "".join(first[k] for name in self._numeric() for k in self._places(name, first))
        return Start(grid, row if cells and not any(map(str.isdigit, cells)) else 0)

    def with_units(self, label: str, header: list[str], below: list[str]) -> list[str] | None:
        """The header joined with the row below it, if that holds nothing but units and dashes."""
        roles = self.vocabulary.roles
        stated = {squash(cell) for cell in below} - {""}
        if len(header) < 2 or not stated <= {u for role in roles.values() for u in role.units}:
            return None
        joined = []
        for cell, known, unit in zip_longest(header, self.meanings(header), below):
            if known and squash(unit or "") and roles[known.role].units:
                size = self.vocabulary.unit_in(known.role, unit)
                if size is None or known.unit not in (None, size):
                    raise InputError(f"{label}: the unit {unit!r} does not fit column {cell!r}")
                if known.rank < 0 and not known.unit:
                    self.named[known.role] = self.named[known.role][0], size
                elif not known.unit:
                    cell = f"{cell} {unit}"
            joined.append(cell or "")
        return joined
