"""From a column's header to a role and a unit, in whatever vocabulary the caller brings."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from mmassoc.checks import InputError


class Role(NamedTuple):
    """`spellings` are groups, best first, and `units` gives each unit's size in the first.

    A header with a word of `hints` may be meant as this. One with a word from every group of
    `needs` is this, unless a spelling does better.
    """

    spellings: tuple[str, ...]
    units: Mapping[str, float] = {}
    hints: str = ""
    needs: tuple[str, ...] = ()


class Meaning(NamedTuple):
    role: str
    rank: int  # Of two headers with one role, the lower rank wins.
    unit: float | None  # The size of the stated unit, if there is one.


def words(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header))
    return re.findall(r"[^\W_]+", spaced.replace("°", " deg").lower())


def squash(header: str) -> str:
    """The header without case, spaces or punctuation: `Demand (Mbit/s)` is `demandmbits`."""
    return "".join(words(header))


def mentions(header: str, any_of: str) -> bool:
    return not set(any_of.split()).isdisjoint(words(header))


@dataclass(frozen=True)
class Vocabulary:
    """The roles in one kind of table. Any spelling may follow one of the words `owners`."""

    kind: str
    owners: str
    roles: Mapping[str, Role]

    @cached_property
    def _known(self) -> dict[str, Meaning]:
        known: dict[str, Meaning] = {}
        for owner in "", *self.owners.split():
            for name, role in self.roles.items():
                units = {"": None} | {p + u: n for u, n in role.units.items() for p in ("", "in")}
                for rank, group in enumerate(role.spellings):
                    for spelling in group.split():
                        for unit, size in units.items():
                            known.setdefault(owner + spelling + unit, Meaning(name, rank, size))
        return known

    def meaning(self, header: str) -> Meaning | None:
        if known := self._known.get(squash(header)):
            return known
        for name, role in self.roles.items():
            if role.needs and all(mentions(header, group) for group in role.needs):
                return Meaning(name, len(role.spellings), None)
        return None

    def resembles(self, role: str, header: str) -> bool:
        return mentions(header, self.roles[role].hints)

    def unit_in(self, role: str, header: str) -> float | None:
        """The unit at the end of a header that we do not otherwise know."""
        units, parts = self.roles[role].units, words(header)
        endings = ("".join(parts[k:]) for k in range(len(parts)))
        return next((units[ending] for ending in endings if ending in units), None)

    def flag(self, role: str, header: str = "HEADER") -> str:
        """How to name this column. It never picks a unit, as a guess would be copied."""
        units = self.roles[role].units
        by_size = {size: unit for unit, size in reversed(list(units.items()))}
        if len(by_size) < 2:
            return f'--column "{"_".join([f"{self.kind}.{role}", *by_size.values()])}={header}"'
        choice = " or ".join(by_size[size] for size in dict.fromkeys(units.values()))
        return f'--column "{self.kind}.{role}_UNIT={header}", where UNIT is {choice}'


def refuse_bytes(where: str, text: str) -> None:
    """MB/s is usually megabytes and sometimes a slip for megabits: a factor of eight."""
    if match := re.search(r"[kKMG]B(ps|/s)", text):
        raise InputError(f"{where}: {match[0]} may mean bytes. Give bits, written as Mbps or Gbps")


def in_own_unit(value: Any, size: float) -> Any:
    """Dividing by 1000 turns 620 Mbps into exactly 0.62 Gbps; multiplying by 0.001 need not."""
    return value / round(1 / size) if size < 0.01 else value * size
