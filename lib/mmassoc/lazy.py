"""Public names that load on first use, so that nobody waits for a solver that is not needed."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def loader(package: str, names_in: Mapping[str, str]) -> Callable[[str], Any]:
    """A `__getattr__` for `package`. `names_in` lists each module's names; "" exports itself."""
    home = {name: module for module, names in names_in.items() for name in names.split()}

    def load(name: str) -> Any:
        if name in home:
            return getattr(import_module(f"{package}.{home[name]}"), name)
        if names_in.get(name) == "":
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return load
