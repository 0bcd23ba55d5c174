"""The SQLite file in which a sweep keeps its finished runs. docs/formats.md has the layout."""

import json
import sqlite3
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mmassoc.checks import InputError
from mmassoc.scenario import Scenario
from mmassoc.support.disk import PathName, as_path
from mmassoc.sweeps import sources
from mmassoc.sweeps.identity import ALGORITHMS, fingerprint
from mmassoc.sweeps.plan import Plan, Setting, as_cell
from mmassoc.sweeps.task import CHECKSUM, Entry

FORMAT_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"mmas")
_SCHEMA = (
    "CREATE TABLE series (id INTEGER PRIMARY KEY, settings TEXT NOT NULL, scheme TEXT NOT NULL,"
    " definition TEXT NOT NULL, algorithms TEXT NOT NULL,"
    " UNIQUE (settings, scheme, definition, algorithms))",
    "CREATE TABLE results (series INTEGER NOT NULL REFERENCES series, run INTEGER NOT NULL,"
    " result TEXT NOT NULL, PRIMARY KEY (series, run)) WITHOUT ROWID",
    f"PRAGMA application_id = {_APPLICATION_ID}",
)
# Settings that version 1 lacks are written only where they differ from these defaults.
_SINCE_VERSION_2 = {
    "antenna": "isotropic",
    "bs_sectors": 3,
    "max_bits_per_hz": None,
    "extra_loss_db_per_km": 0.0,
    "bs_rows": 4,
    "ue_rows": 2,
    "downtilt_deg": 6.0,
    "spatial_consistency": False,
    "margin_db": 0.0,
    "slots": 16,
    "priority": None,
    "previous": None,
    "source": "Scenario",
    "metrics": "",
    "timed": False,
}
_FINISHED = "FROM results WHERE series = ? AND run < ? AND result NOT LIKE '{\"error\"%'"
Place = tuple[int, int]  # A setting and a scheme.


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise OSError(
            f"store {path}: {error}. The runs stored so far are safe; check the disk's space "
            "and permissions, then call again"
        ) from None
    except (sqlite3.DatabaseError, json.JSONDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not a sweep store, or is damaged: {error}") from None


def _version(db: sqlite3.Connection, path: Path) -> int:
    """0 for an empty database; raises for anything but a store that we can read."""
    owner, version, tables = db.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master)"
        " FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if tables and owner != _APPLICATION_ID:
        raise InputError(f"{path} is another program's database, not a sweep store")
    if tables and version > FORMAT_VERSION:
        raise InputError(f"{path} has store format version {version}: upgrade mmassoc to open it")
    return version if tables else 0


def _plain(value: Any) -> Any:
    """For JSON: numpy's values as Python's, and any other object by its name and digest."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return f"{getattr(value, '__name__', type(value).__name__)} {fingerprint(value)}"


def _settings_text(setting: Setting, common: dict[str, Any]) -> str:
    values = {
        name: _plain(value) if isinstance(value, dict) else value
        for name, value in (setting.values() | common).items()
        if name not in _SINCE_VERSION_2 or as_cell(value) != _SINCE_VERSION_2[name]
    }
    return json.dumps(values, sort_keys=True, default=_plain)


def _decoded(text: str) -> dict[str, Any]:
    return {k: np.array(v) if isinstance(v, list) else v for k, v in json.loads(text).items()}


class Store:
    """One plan's view of the file. A series is all runs of one scheme at one setting.

    A series whose rows no longer repeat is kept, and followed by one whose definition ends in "+".
    """

    def __init__(self, path: PathName, plan: Plan, recheck: bool = True) -> None:
        self.path, self._runs = as_path(path), plan.shape[1]
        interference, metrics, timed = plan.measures
        common = {"seed": plan.seed, "interference": interference, "timed": timed}
        common |= {"metrics": ", ".join(sorted(metrics))}
        common |= {} if type(plan.source) is Scenario else {"source": sources.label(plan.source)}
        # A Scenario's values are among the settings, so its class is all that is left to cover.
        source = type(plan.source) if isinstance(plan.source, Scenario) else plan.source
        shared = [source] * sources.is_own(plan.source) + sorted(metrics.items())
        suffix = f" {fingerprint(shared)}" if shared else ""
        schemes = [
            (name, (fingerprint(scheme) if callable(scheme) else scheme) + suffix)
            for name, scheme in plan.schemes.items()
        ]
        self._keys = {
            (k, s): (text, *scheme)
            for k, text in enumerate(_settings_text(each, common) for each in plan.settings)
            for s, scheme in enumerate(schemes)
        }
        self.path.parent.mkdir(parents=True, exist_ok=True)
        # SQLite refuses other files, but takes one of a single byte for empty.
        if self.path.is_file() and self.path.stat().st_size == 1:
            raise InputError(f"{path} is not a sweep store")
        with _explained(self.path):
            # The default rollback journal, since WAL fails on the network disks of clusters.
            self._db = sqlite3.connect(self.path, timeout=60)
            try:
                self._register(recheck)
            except BaseException:
                self.close()
                raise

    def _known(self, place: Place) -> tuple[list[int], bool]:
        """The series of this very code, newest first, and whether there are any at all."""
        settings, name, definition = self._keys[place]
        query = "SELECT id, definition, algorithms FROM series WHERE settings = ? AND scheme = ?"
        rows = sorted(self._db.execute(query, (settings, name)), reverse=True)
        return [n for n, d, a in rows if (d.rstrip("+"), a) == (definition, ALGORITHMS)], bool(rows)

    def _insert(self, place: Place, earlier: int) -> int:
        settings, name, definition = self._keys[place]
        key = settings, name, definition + "+" * earlier, ALGORITHMS
        return self._db.execute("INSERT INTO series VALUES (NULL, ?, ?, ?, ?)", key).lastrowid or 0

    def _register(self, recheck: bool) -> None:
        db, outdated, revived = self._db, set(), set()
        self._series: dict[Place, int] = {}
        with db:
            db.execute("BEGIN IMMEDIATE")
            for statement in () if (version := _version(db, self.path)) else _SCHEMA:
                db.execute(statement)
            if version < FORMAT_VERSION:  # The tables are the same; what they may hold has grown.
                db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            for place, (_, name, _) in self._keys.items():
                ids, any_code = self._known(place)
                outdated |= {name} if any_code and not ids else set()
                if len(ids) > 1:
                    query = f"SELECT count(*) {_FINISHED}"
                    rows = {n: db.execute(query, (n, self._runs)).fetchone()[0] for n in ids}
                    newest = max(ids, key=lambda n: rows[n] > 0)
                    ids = [newest if recheck else max(ids, key=rows.__getitem__)]
                    revived |= {name} if ids != [newest] else set()
                self._series[place] = ids[0] if ids else self._insert(place, 0)
        for names, what in (
            (outdated, "from other code. They are computed afresh; read_store shows both."),
            (revived, "that once failed to repeat. As recheck=False, they are used."),
        ):
            if names:
                message = f"{self.path} holds results of {', '.join(sorted(names))} {what}"
                warnings.warn(message, RuntimeWarning, stacklevel=4)

    def start_afresh(self, places: Iterable[Place]) -> None:
        with _explained(self.path), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            for place in places:
                self._series[place] = self._insert(place, len(self._known(place)[0]))

    def finished(self) -> Iterator[Entry]:
        """The stored rows that the plan asks for. Failed ones are left out, to be tried again."""
        with _explained(self.path):
            for (k, s), series in self._series.items():
                for run, text in self._db.execute(
                    f"SELECT run, result {_FINISHED}", (series, self._runs)
                ):
                    yield Entry(k, run, s, _decoded(text))

    def first_and_last(self, place: Place) -> list[Entry]:
        query, found = f"SELECT run, result {_FINISHED} ORDER BY run", dict[int, str]()
        with _explained(self.path):
            for order in "ASC", "DESC":
                limits = self._series[place], self._runs
                found |= dict(self._db.execute(f"{query} {order} LIMIT 1", limits))
            return [Entry(place[0], run, place[1], _decoded(text)) for run, text in found.items()]

    def add(self, entries: list[Entry]) -> None:
        rows = [
            (self._series[e.setting, e.scheme], e.run, json.dumps(e.values, default=_plain))
            for e in entries
        ]
        with _explained(self.path), self._db:
            self._db.executemany("INSERT OR REPLACE INTO results VALUES (?, ?, ?)", rows)

    def close(self) -> None:
        self._db.close()


def read_store(path: PathName) -> pd.DataFrame:
    """Read every row of a sweep's store, whatever settings and code made it.

    Args:
        path: The SQLite file that `sweep` was given as `store`.

    Returns:
        A table like that of `sweep`. All settings stand in columns before `run`, with the
        digests `algorithms` and `definition`, which tell results of different code apart.

    Example:
        >>> _ = mmassoc.sweep(mmassoc.Scenario(), schemes="greedy", runs=2, workers=1, store="s.db")
        >>> len(mmassoc.read_store("s.db"))
        2
    """
    if not (path := as_path(path)).is_file():
        raise InputError(f"there is no store at {path}")
    query = "SELECT series, run, result FROM results ORDER BY series, run"
    settings, results = [], []
    with _explained(path), closing(sqlite3.connect(path, timeout=60)) as db:
        if not _version(db, path):
            return pd.DataFrame()
        db.execute("BEGIN")  # Both tables at one moment, while a sweep may be writing.
        series = {
            n: (json.loads(text), *rest) for n, text, *rest in db.execute("SELECT * FROM series")
        }
        written = {name for values, *_ in series.values() for name in values}
        defaults = {name: value for name, value in _SINCE_VERSION_2.items() if name in written}
        described = {
            n: {name: as_cell(v) for name, v in (defaults | values).items()}
            | {"algorithms": algorithms, "definition": definition}
            for n, (values, _, definition, algorithms) in series.items()
        }
        for n, run, text in db.execute(query):
            settings.append(described[n])
            blank = {"run": run, "scheme": series[n][1], "status": "failed", "error": ""}
            results.append(blank | _decoded(text))
    measured = pd.DataFrame(results).drop(columns=CHECKSUM, errors="ignore")
    return pd.concat([pd.DataFrame(settings), measured], axis=1)
