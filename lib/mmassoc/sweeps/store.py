"""The SQLite file in which a sweep keeps its finished runs. docs/formats.md has the layout."""

import json
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from os import PathLike
from pathlib import Path

import pandas as pd

from mmassoc.checks import InputError
from mmassoc.sweeps.identity import ALGORITHMS, fingerprint
from mmassoc.sweeps.plan import Entry, Plan

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"mmas")
_SCHEMA = (
    "CREATE TABLE series (id INTEGER PRIMARY KEY, settings TEXT NOT NULL, scheme TEXT NOT NULL,"
    " definition TEXT NOT NULL, algorithms TEXT NOT NULL,"
    " UNIQUE (settings, scheme, definition, algorithms))",
    "CREATE TABLE results (series INTEGER NOT NULL REFERENCES series, run INTEGER NOT NULL,"
    " result TEXT NOT NULL, PRIMARY KEY (series, run)) WITHOUT ROWID",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)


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


def _is_new(db: sqlite3.Connection, path: Path) -> bool:
    """True for an empty database; raises for anything but a store that we can read."""
    owner, version, tables = db.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master)"
        " FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if tables and owner != _APPLICATION_ID:
        raise InputError(f"{path} is another program's database, not a sweep store")
    if tables and version > FORMAT_VERSION:
        raise InputError(f"{path} has store format version {version}: upgrade mmassoc to open it")
    return not tables


class Store:
    """One plan's view of the file. A series is all runs of one scheme at one setting."""

    def __init__(self, path: str | PathLike[str], plan: Plan) -> None:
        self._path, self._runs = Path(path), plan.shape[1]
        schemes = [
            (name, fingerprint(name, scheme) if callable(scheme) else scheme)
            for name, scheme in plan.schemes.items()
        ]
        self._path.parent.mkdir(parents=True, exist_ok=True)
        # SQLite refuses other files, but takes one of a single byte for empty.
        if self._path.is_file() and self._path.stat().st_size == 1:
            raise InputError(f"{path} is not a sweep store")
        with _explained(self._path):
            # The default rollback journal, since WAL fails on the network disks of clusters.
            self._db = sqlite3.connect(self._path, timeout=60)
            try:
                self._series = self._register(plan, schemes)
            except BaseException:
                self.close()
                raise

    def _register(self, plan: Plan, schemes: list[tuple[str, str]]) -> dict[tuple[int, int], int]:
        db, series, outdated = self._db, {}, set()
        with db:
            db.execute("BEGIN IMMEDIATE")
            for statement in _SCHEMA if _is_new(db, self._path) else ():
                db.execute(statement)
            for k, setting in enumerate(plan.settings):
                values = setting.values() | {"seed": plan.seed, "interference": plan.interference}
                for s, (name, definition) in enumerate(schemes):
                    key = json.dumps(values, sort_keys=True), name, definition, ALGORITHMS
                    known = db.execute(
                        "SELECT settings, scheme, definition, algorithms, id FROM series"
                        " WHERE settings = ? AND scheme = ?",
                        key[:2],
                    )
                    ids = {row[:4]: row[4] for row in known}
                    if ids and key not in ids:
                        outdated.add(name)
                    insert = "INSERT INTO series VALUES (NULL, ?, ?, ?, ?)"
                    series[k, s] = ids.get(key) or db.execute(insert, key).lastrowid or 0
        if outdated:
            message = (
                f"{self._path} holds results of {', '.join(sorted(outdated))} from other code. "
                "They are computed afresh; read_store shows both."
            )
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        return series

    def finished(self) -> Iterator[Entry]:
        """The stored rows that the plan asks for. Failed ones are left out, to be tried again."""
        query = "SELECT run, result FROM results WHERE series = ? AND run < ?"
        with _explained(self._path):
            for (k, s), series in self._series.items():
                for run, result in self._db.execute(query, (series, self._runs)):
                    if "error" not in (values := json.loads(result)):
                        yield Entry(k, run, s, values)

    def add(self, entries: list[Entry]) -> None:
        rows = [(self._series[e.setting, e.scheme], e.run, json.dumps(e.values)) for e in entries]
        with _explained(self._path), self._db:
            self._db.executemany("INSERT OR REPLACE INTO results VALUES (?, ?, ?)", rows)

    def close(self) -> None:
        self._db.close()


def read_store(path: str | PathLike[str]) -> pd.DataFrame:
    """Every row of a store, whatever made it, with all its settings in columns before `run`."""
    if not (path := Path(path)).is_file():
        raise InputError(f"there is no store at {path}")
    query = (
        "SELECT settings, scheme, definition, algorithms, run, result"
        " FROM results JOIN series ON series = id ORDER BY id, run"
    )
    settings, results = [], []
    with _explained(path), closing(sqlite3.connect(path, timeout=60)) as db:
        rows = [] if _is_new(db, path) else db.execute(query)
        for text, scheme, definition, algorithms, run, result in rows:
            values = json.loads(text) | {"algorithms": algorithms}
            values["bs_xy_m"] = values["bs_xy_m"] and tuple(map(tuple, values["bs_xy_m"]))
            settings.append(values | {"definition": definition})
            blank = {"run": run, "scheme": scheme, "status": "failed", "error": ""}
            results.append(blank | json.loads(result))
    return pd.concat([pd.DataFrame(settings), pd.DataFrame(results)], axis=1)
