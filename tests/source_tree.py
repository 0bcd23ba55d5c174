"""The library's modules as text: what each imports, how long it is, and which ring holds it."""

import ast
import io
import tokenize
from pathlib import Path

LIB = Path(__file__).parents[1] / "lib"
MODULES = {
    ".".join(path.relative_to(LIB).with_suffix("").parts).removesuffix(".__init__"): path
    for path in LIB.rglob("*.py")
}

# A name stands for a module or for a whole folder. What is not listed is the paper's ring, 1.
OUTER_RINGS = {
    2: "schemes.bundles schemes.partition support.sparse_assignment sweeps",
    3: """
        __main__ cli commands files networks.interference
        radio.further radio.panels radio.precoding radio.rays
        results.coupling results.handovers
        scenario.bearings scenario.consistency scenario.gaussian_fields scenario.geometry
        scenario.multipath scenario.nearest
        schemes.replanning schemes.sharing schemes.single_link schemes.sinr
        studies.as_printed studies.audit studies.claims studies.examples studies.sections
        studies.verdicts plots.verdicts support.compiled support.hashing
    """,
}


def is_within(module, parts):
    """Whether the module is one of these parts of mmassoc, or lies inside one."""
    return any(f"{module}.".startswith(f"mmassoc.{part}.") for part in parts.split())


def ring_of(module):
    return next((ring for ring, parts in OUTER_RINGS.items() if is_within(module, parts)), 1)


def imports_among(nodes):
    """The modules of mmassoc that these statements import."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import would escape these tests"
            if node.module in MODULES:
                for alias in node.names:
                    submodule = f"{node.module}.{alias.name}"
                    yield submodule if submodule in MODULES else node.module


def all_imports(module):
    return set(imports_among(ast.walk(ast.parse(MODULES[module].read_text()))))


def imports_on_loading(module):
    """Leaves out the imports inside functions, and those for type checking alone."""
    return set(imports_among(ast.parse(MODULES[module].read_text()).body))


def lines_of_code(module):
    """Blank lines, comments and docstrings do not count."""
    source = MODULES[module].read_text()
    lines = set()
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.type != tokenize.COMMENT and token.string.strip():
            lines.update(range(token.start[0], token.end[0] + 1))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            lines.difference_update(range(node.lineno, node.end_lineno + 1))
    return len(lines)
