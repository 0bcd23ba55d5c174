"""The examples and links of the README and docs/."""

import re
import shlex

import matplotlib.pyplot as plt
import pytest

from mmassoc.cli import main
from oracles import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    (tmp_path / "notebooks").symlink_to(ROOT / "notebooks")
    monkeypatch.chdir(tmp_path)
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


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
