"""The examples and links of the README and docs/."""

import doctest
import inspect
import re
import shlex

import matplotlib.pyplot as plt
import pytest

import mmassoc
from mmassoc.cli import main
from mmassoc.schemes.own_model import Step1Model
from oracles import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["examples"]) == 0
    yield
    plt.close("all")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run_and_print_what_they_say(page, elsewhere, capsys):
    names = {"__name__": "__main__"}
    with plt.rc_context():
        for block in blocks(page, "python"):
            if "Not run here" not in block:
                exec(block, names)
                printed = capsys.readouterr().out
                assert all(said in printed for said in re.findall(r"print\(.*  # (.*)", block))


def test_solve_commands_run(elsewhere):
    text = "".join(block for page in PAGES for block in blocks(page, "sh")).replace("\\\n", "")
    commands = re.findall(r"^(?:\.venv/bin/)?mmassoc (solve.*)", text, re.MULTILINE)
    assert commands
    for command in commands:
        assert main(shlex.split(command, comments=True)) == 0, command


MODULES = mmassoc, mmassoc.paper, mmassoc.plots
PUBLIC = [getattr(module, name) for module in MODULES for name in module.__all__]
PUBLIC += [mmassoc.Scenario.draw, mmassoc.Scenario.pick, Step1Model.solve]
PUBLIC += [mmassoc.Network.changed, mmassoc.Network.from_dense]
PUBLIC = [each for each in PUBLIC if callable(each) and each is not mmassoc.InputError]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__qualname__)
def test_a_docstring_names_every_parameter_and_its_example_runs(public, elsewhere):
    text = inspect.getdoc(public)
    names = set(inspect.signature(public).parameters) - {"self", "options"}
    assert [name for name in names if not re.search(rf"\b{name}\b[\w, ]*:", text)] == []
    example = doctest.DocTestParser().get_doctest(text, {"mmassoc": mmassoc}, "example", None, 0)
    with plt.rc_context():
        failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
