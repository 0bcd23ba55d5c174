"""`mmassoc figures`: run the notebooks through papermill."""

import ast
import json
import logging
import os
import shutil
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any, NamedTuple

import papermill
from nbclient.exceptions import DeadKernelError

from mmassoc.checks import InputError, check_choice
from mmassoc.commands.settings import parse_value, split_pairs
from mmassoc.networks.limits import MAX_RATE_GBPS
from mmassoc.scenario import Scenario
from mmassoc.scenario.settings import FIELDS
from mmassoc.support.disk import atomic
from mmassoc.support.folders import BENCHMARKS, NOTEBOOKS, ROOT

_ON_REQUEST = ("bench", "instances")  # One measures this machine, and the other takes long.
_KERNEL = "mmassoc-figures"


class Notebook(NamedTuple):
    """`fixed` maps the Scenario fields that the notebook sets itself to the reason."""

    path: Path
    defaults: dict[str, Any]
    fixed: dict[str, str]

    def takes(self, name: str) -> bool:
        return name in self.defaults or (name in FIELDS and name not in self.fixed)


def notebooks() -> dict[str, Notebook]:
    """Every notebook that makes a figure, the paper's first."""
    found = {}
    paths = [*NOTEBOOKS.glob("*.ipynb"), *BENCHMARKS.glob("*.ipynb")]
    for path in sorted(paths, key=lambda p: (p.stem[:3] != "fig", p.stem)):
        content = json.loads(path.read_text("utf-8"))
        cells = [c for c in content["cells"] if "parameters" in c["metadata"].get("tags", ())]
        lines = ast.parse("".join(cells[0]["source"])).body if cells else []
        assigned = [line for line in lines if isinstance(line, ast.Assign)]
        defaults = {ast.unparse(a.targets[0]): ast.literal_eval(a.value) for a in assigned}
        if defaults.pop("out_dir", None):
            fixed = content["metadata"].get("mmassoc", {}).get("fixed", {})
            found[path.stem] = Notebook(path, defaults, fixed)
    return found


def _select(names: list[str]) -> list[Notebook]:
    known = notebooks()
    groups = {name: [name] for name in known}
    groups["paper"] = [name for name in known if name.startswith("fig")]
    groups |= {name.partition("_")[0]: [name] for name in groups["paper"]}
    chosen = [n for name in names for n in groups[check_choice("figure", name, groups)]]
    return [known[n] for n in dict.fromkeys(chosen or (n for n in known if n not in _ON_REQUEST))]


def _like(name: str, value: Any, default: Any) -> Any:
    """`value`, if it is of the default's kind. The library checks its range."""
    if isinstance(default, list):
        return [_like(name, v, default[0]) for v in (value if isinstance(value, list) else [value])]
    if name in FIELDS or default is None or type(value) is type(default):
        return value
    if isinstance(default, float) and type(value) is int:
        return float(value)
    kinds = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
    raise InputError(f"{name} must be {kinds[type(default)]}, got {value!r}")


def _overrides(chosen: list[Notebook], words: list[str]) -> list[dict[str, Any]]:
    """Each notebook's share of the --set words, checked before any notebook runs."""
    values = {name: parse_value(text) for name, text in split_pairs("--set", words).items()}
    for name in values:
        if not any(notebook.takes(name) for notebook in chosen):
            if why := chosen[0].fixed.get(name):
                raise InputError(f"{chosen[0].path.stem} does not take {name}: {why}")
            own = [parameter for notebook in chosen for parameter in notebook.defaults]
            check_choice("parameter", name, dict.fromkeys([*own, *FIELDS]))
    shares = [
        {n: _like(n, v, notebook.defaults.get(n)) for n, v in values.items() if notebook.takes(n)}
        for notebook in chosen
    ]
    for notebook, share in zip(chosen, shares, strict=True):
        demands = {"r_max_gbps": MAX_RATE_GBPS} if "r_max_gbps" in notebook.fixed else {}
        Scenario.pick(notebook.defaults | share | demands)
    return shares


def run(args: Namespace) -> None:
    chosen = _select(args.names)
    shares = _overrides(chosen, args.set)
    out = args.out or Path("build/figures" if args.set else "figures")
    if args.set and out.resolve() in (ROOT / "figures", NOTEBOOKS):
        raise InputError(f"with --set, choose another --out than {out}, which holds our results")
    out.mkdir(parents=True, exist_ok=True)
    # Two at a time: much of a notebook is start-up and drawing, which leave a core idle.
    with (
        tempfile.TemporaryDirectory() as scratch,
        _own_kernel(Path(scratch)),
        ThreadPool(2) as pool,
    ):
        failures: list[InputError] = []

        def execute(k: int) -> Path | None:
            """After a failure no notebook starts, but one that is running is waited for."""
            try:
                made = Path(scratch, chosen[k].path.stem)
                return None if failures else _execute(chosen[k], shares[k], made)
            except InputError as error:
                failures.append(error)
                return None

        for made, share in zip(pool.imap(execute, range(len(chosen))), shares, strict=True):
            if made is None:
                continue
            for file in sorted(made.iterdir()):
                # A changed run keeps its notebook too, as the record of its parameters.
                if args.set or file.suffix != ".ipynb":
                    with atomic(out / file.name) as draft:
                        shutil.copyfile(file, draft)
            skipped = " ".join(word for word in args.set if word.partition("=")[0] not in share)
            without = f", without {skipped}, which it does not take" if skipped else ""
            kinds = ", ".join(sorted({file.suffix for file in made.iterdir()} - {".ipynb"}))
            print(f"wrote {out / made.name}{kinds}{without}", flush=True)
    if failures:
        raise failures[0]


@contextmanager
def _own_kernel(scratch: Path) -> Iterator[None]:
    """Offer Jupyter this very Python, since the user's "python3" may be another environment."""
    spec = scratch / "kernels" / _KERNEL / "kernel.json"
    spec.parent.mkdir(parents=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=50"]
    env = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    env |= {} if sys.stderr.isatty() else {"TQDM_DISABLE": "1"}
    spec.write_text(json.dumps({"argv": argv, "language": "python", "env": env}))
    before = os.environ.get("JUPYTER_PATH", "")
    os.environ["JUPYTER_PATH"] = str(scratch)
    try:
        yield
    finally:
        os.environ["JUPYTER_PATH"] = before


def _execute(notebook: Notebook, overrides: dict[str, Any], made: Path) -> Path:
    """Run one notebook, which writes into the new directory `made`."""
    made.mkdir()
    # Papermill warns of Scenario fields that are not in the parameters cell; we have checked them.
    # A dead kernel gets our line, and not its log as well.
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    parameters = {"out_dir": str(made)}
    if "data_dir" in notebook.defaults:
        parameters["data_dir"] = str(notebook.path.parent / notebook.defaults["data_dir"])
    try:
        papermill.execute_notebook(
            _literal(notebook.path),
            _literal(made / notebook.path.name),
            parameters | overrides,
            kernel_name=_KERNEL,
            progress_bar=False,
            request_save_on_cell_execute=False,
            stderr_file=sys.stderr,
        )
    except papermill.PapermillExecutionError as error:
        kind = "" if error.ename == "InputError" else f"cell {error.exec_count}: {error.ename}: "
        raise InputError(f"{notebook.path.stem} stopped: {kind}{error.evalue}") from None
    except (DeadKernelError, RuntimeError) as error:
        raise InputError(
            f"{notebook.path.stem} stopped: its kernel died, perhaps for lack of memory ({error}). "
            "Finished figures are kept, and so are the runs in a store"
        ) from None
    return made


def _literal(path: Path) -> str:
    """Papermill reads a path as a format string."""
    return str(path).replace("{", "{{").replace("}", "}}")
