"""A long solve shows in a terminal how it stands."""

import io
import re
import sys
import threading

from mmassoc import Scenario, solve
from mmassoc.support import progress
from mmassoc.support.deadline import Deadline


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.shows_bound = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "bound" in text:
            self.shows_bound.set()
        return super().write(text)


def test_a_terminal_sees_the_best_answer_and_the_bound(monkeypatch):
    terminal, report = Terminal(), Deadline.report

    def report_and_wait(*arguments):
        report(*arguments)
        assert terminal.shows_bound.wait(120)

    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "_QUIET_S", 0)
    monkeypatch.setattr(progress, "_REFRESH_S", 0.01)
    monkeypatch.setattr(Deadline, "report", report_and_wait)
    solve(Scenario().draw(), "lexicographic")
    assert re.search(r"\rlexicographic: \d+ s, best \d+, bound \d+ \(users\)", terminal.getvalue())
    assert terminal.getvalue().endswith("\r\x1b[K")
