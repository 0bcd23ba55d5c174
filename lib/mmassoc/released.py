"""Modules that the notebooks of release 0.1 import, forwarded to where their names live now.

Names that never moved need no entry. tests/test_released.py runs those notebooks.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED = {
    "mmassoc.schemes.goals": {
        "weighted": "paper.objectives:weighted",
        "problem8": "paper.objectives:problem8",
        "Deadline": "deadline:Deadline",
    },
    "mmassoc.schemes.models": {"solve_step1": "paper.models:solve_step1"},
    "mmassoc.schemes.flow": {
        "flow_graph": "paper.flow:graph_over",
        "solve_flow": "paper.flow:rows_with_flow",
    },
}


class _Forwarder:
    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for name, target in _MOVED[module.__name__].items():
            home, _, now = target.partition(":")
            setattr(module, name, getattr(import_module(f"mmassoc.{home}"), now))


def install() -> None:
    sys.meta_path.append(_Forwarder())
