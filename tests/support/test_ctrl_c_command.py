"""The command after Ctrl-C."""

import signal
import subprocess
import sys
import time

import pytest


@pytest.mark.parametrize("scheme", ["proportional-fair", "most-delivered"])
def test_after_ctrl_c_the_command_exits_with_130(scheme):
    size = "n_ue=1500 n_bs=49 nearest_bs=12 time_limit_s=600"
    command = [sys.executable, "-m", "mmassoc", "solve", "--scheme", scheme, "--set", *size.split()]

    def hear_ctrl_c():  # A background job ignores it.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, preexec_fn=hear_ctrl_c) as process:
        time.sleep(5)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
