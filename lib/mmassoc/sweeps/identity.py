"""Short digests that tell whether two results came from the same code.

ALGORITHMS covers our code and the solvers. `fingerprint` covers the user's code.
"""

import hashlib
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mmassoc.support.folders import PACKAGE
from mmassoc.sweeps import usercode

_DIGITS = 16
# Each of these breaks ties in its own way.
_SOLVERS = ("numpy", "scipy", "highspy", "cvxpy", "networkx", "clarabel", "numba")


def algorithms_digest(package: Path) -> str:
    """Covers every module of ours: a user's scheme, source or metric may call any of them."""
    paths = sorted(path for path in package.rglob("*.py") if not path.parent.name.startswith("."))
    parts = [path.read_text("utf-8") for path in paths] + [version(name) for name in _SOLVERS]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:_DIGITS]


ALGORITHMS = algorithms_digest(PACKAGE)


def fingerprint(root: Any) -> str:
    """Changes with a function's code, and with the values, helpers and modules that it names."""
    digest = hashlib.sha256()
    usercode.walk(root, write=digest.update)
    return digest.hexdigest()[:_DIGITS]
