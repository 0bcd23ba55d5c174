"""The three rings of docs/development.md: the paper's path loads nothing that lies beyond it."""

import json
import os
import re
import subprocess
import sys

import pytest

from oracles import ROOT
from source_tree import (
    LIB,
    MODULES,
    OUTER_RINGS,
    imports_on_loading,
    is_within,
    lines_of_code,
    ring_of,
)

# Python refuses to import a name whose entry in sys.modules is None.
RUN_NOTEBOOKS = """
import json, sys
barred, notebooks, parameters = json.loads(sys.argv[1])
sys.modules.update(dict.fromkeys(barred))
for notebook in notebooks:
    names = {"__name__": "__main__"}
    for cell in json.load(open(notebook, encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
        if "parameters" in cell["metadata"].get("tags", ()):
            names |= parameters
print(*(name for name, module in sys.modules.items() if module))
"""


def modules_loaded_by(pattern, folder, barred=(), **parameters):
    """Run these notebooks in a new interpreter, and list the modules of mmassoc that it loads."""
    notebooks = sorted(map(str, ROOT.glob(f"notebooks/{pattern}.ipynb")))
    job = json.dumps([barred, notebooks, {"out_dir": str(folder), **parameters}])
    env = os.environ | {"PYTHONPATH": str(LIB), "MPLBACKEND": "Agg"}
    command = [sys.executable, "-c", RUN_NOTEBOOKS, job]
    done = subprocess.run(command, env=env, capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.splitlines()[-1].split()) & MODULES.keys()


def modules_of_rings(*rings):
    return [module for module in MODULES if ring_of(module) in rings]


def test_the_rings_name_real_modules():
    parts = " ".join(OUTER_RINGS.values()).split()
    assert [part for part in parts if f"mmassoc.{part}" not in MODULES] == []


def test_loading_a_module_loads_no_ring_further_out():
    outward = [
        (module, used)
        for module in MODULES
        for used in imports_on_loading(module)
        if ring_of(used) > ring_of(module)
    ]
    assert outward == []


def test_the_five_figures_need_nothing_beyond_the_paper(tmp_path):
    barred = [*modules_of_rings(3), "numba", "pyproj", "openpyxl"]
    small = {"n_ue": 12, "runs": 2, "r_max_values_gbps": [1.0, 3.0], "workers": 1}
    modules_loaded_by("fig*", tmp_path, barred, **small)
    assert len(list(tmp_path.glob("fig*.png"))) == 5


def test_figure_3_loads_a_thin_library(tmp_path):
    loaded = modules_loaded_by("fig3*", tmp_path)
    assert "mmassoc.paper.models" in loaded
    assert {ring_of(module) for module in loaded} == {1}
    assert sum(map(lines_of_code, loaded)) <= 3500


def test_the_papers_engine_makes_figures_1_and_4_without_bundles(tmp_path):
    barred = [module for module in MODULES if is_within(module, "schemes.bundles")]
    small = {"n_ue": 6, "n_bs": 2, "runs": 2, "r_max_values_gbps": [2.0], "workers": 1}
    modules_loaded_by("fig[14]*", tmp_path, barred, engine="cvxpy", **small)
    assert len(list(tmp_path.glob("fig*.png"))) == 2


@pytest.mark.parametrize("ring", [1, 2, 3])
def test_the_manual_gives_the_true_size_of_a_ring(ring):
    page = (ROOT / "docs/development.md").read_text()
    stated = re.search(rf"^\| {ring}\. .* \| ([\d,]+) \|$", page, re.MULTILINE)[1]
    counted = sum(map(lines_of_code, modules_of_rings(ring)))
    assert int(stated.replace(",", "")) == pytest.approx(counted, rel=0.05)
