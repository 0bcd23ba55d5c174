"""Long solves give way to Ctrl-C, and show how they stand."""

import os
import pty
import signal
import subprocess
import sys
import time

import pytest

# Each would run for minutes, so the generous waits below do not time anything.
SCRIPT = """
import signal, threading, cvxpy, mmassoc
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
network = mmassoc.Scenario(n_bs=169, n_ue=1000, nearest_bs=7).draw()
print(flush=True)
try:
    mmassoc.solve(network, {})
except KeyboardInterrupt:
    print(mmassoc.solve(mmassoc.Scenario().draw()).status)
for thread in set(threading.enumerate()) - {{threading.main_thread()}}:
    thread.join()  # HiGHS must have stopped too, not only our wait for it.
"""


def started(arguments, **streams):
    command = [sys.executable, "-c", SCRIPT.format(arguments)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **streams)
    process.stdout.readline()
    return process


@pytest.mark.parametrize("arguments", ["engine='cvxpy'", "'lexicographic'", "'time-shared'"])
def test_ctrl_c_stops_a_solve_and_the_next_one_works(arguments):
    with started(arguments) as process:
        try:
            time.sleep(2)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=30)[0] == "optimal\n"
            assert process.returncode == 0
        finally:
            process.kill()


def test_a_terminal_sees_the_best_answer_and_the_bound():
    ours, theirs = pty.openpty()
    with started("'lexicographic'", stderr=theirs) as process:
        os.close(theirs)
        try:
            seen = b""
            for _ in range(60):
                if b"bound" in (seen := seen + os.read(ours, 1000)):
                    break
            assert b"lexicographic: " in seen
            assert b"best" in seen
        finally:
            process.kill()
            os.close(ours)
