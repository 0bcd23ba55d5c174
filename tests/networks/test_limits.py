"""Oversized input is refused before memory is asked for."""

import resource
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from mmassoc import InputError, Network, Scenario


def test_limits_hold_before_memory_is_asked_for(tmp_path):
    np.savez_compressed(tmp_path / "dense.npz", capacity_gbps=np.ones((1_500_000, 1, 5)))
    a, phi = np.full((900_000, 1, 2, 1, 1, 1), 1e-6, np.complex64), np.zeros((900_000, 2, 1))
    np.savez_compressed(tmp_path / "sionna.npz", a=a, phi_t=phi, phi_r=phi)

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))

    for words in "--links dense.npz", "--links sionna.npz", "--set n_bs=1000000 bs_chains=1024":
        command = [sys.executable, "-m", "mmassoc", "solve", *words.split()]
        done = subprocess.run(command, cwd=tmp_path, preexec_fn=cap, capture_output=True, text=True)
        assert (done.returncode, "above the limit" in done.stderr) == (2, True), done.stderr
    with pytest.raises(InputError, match="chains of one station is 2,000"):
        Network.from_dense(np.ones((1, 1, 2000)), [1], np.zeros(2000))
    with pytest.raises(InputError, match="above the limit"):
        replace(Scenario(), n_bs=1_000_000, bs_chains=1024, nearest_bs=1).draw()
