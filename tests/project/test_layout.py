"""The rules of docs/development.md: imports run one way, and notebooks use documented names."""

import ast
import json
import re

import networkx as nx
import pytest

import mmassoc
from mmassoc import plots
from oracles import ROOT

LIB = ROOT / "lib"
MODULES = {
    ".".join(path.relative_to(LIB).with_suffix("").parts).removesuffix(".__init__"): path
    for path in LIB.rglob("*.py")
}
NOTEBOOKS = [path for path in sorted(ROOT.glob("notebooks/*.ipynb")) if path.stem != "bench"]
DOCS = "".join(path.read_text() for path in ROOT.glob("docs/*.md"))


def imported(source):
    """Pairs of a module and a name, for each `from mmassoc... import` at any depth."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("mmassoc"):
            yield from ((node.module, alias.name) for alias in node.names)


def import_graph():
    return nx.DiGraph(
        (name, f"{module}.{item}" if f"{module}.{item}" in MODULES else module)
        for name, path in MODULES.items()
        for module, item in imported(path.read_text())
    )


def test_no_import_runs_in_a_circle():
    assert next(nx.simple_cycles(import_graph()), None) is None


@pytest.mark.parametrize(
    ("part", "barred"),
    [
        ("paper", "schemes|files|plots|scenario"),
        ("schemes", "files|plots|scenario"),
        ("files.tables", "radio|network|scenario"),
    ],
)
def test_a_part_knows_nothing_of_the_later_ones(part, barred):
    edges = [edge for edge in import_graph().edges if edge[0].startswith(f"mmassoc.{part}")]
    assert edges
    assert [edge for edge in edges if re.match(rf"mmassoc\.({barred})\b", edge[1])] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_opens_with_its_equation_and_uses_documented_names(path):
    cells = json.loads(path.read_text())["cells"]
    assert "$" in "".join(cells[0]["source"])
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    for module, name in imported(code):
        assert name in {"mmassoc": dir(mmassoc), "mmassoc.studies": ["claims", "tradeoff"]}[module]
    for module, name in re.findall(r"\b(plots|paper|claims|tradeoff)\.(?!md\b|csv\b)(\w+)", code):
        public = {"plots": plots.__all__, "paper": mmassoc.paper.__all__}.get(module)
        assert name in public if public else f"{module}.{name}" in DOCS


@pytest.mark.parametrize("module", [mmassoc, mmassoc.paper, plots], ids=lambda m: m.__name__)
def test_every_public_name_is_in_the_docs(module):
    assert [name for name in module.__all__ if not re.search(rf"[`.]{name}\b", DOCS)] == []
