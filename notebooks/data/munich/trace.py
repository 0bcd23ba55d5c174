"""Trace the paths between stations.csv and users.csv: python trace.py OUTPUT.csv

It needs `pip install sionna-rt==2.2.0`, and on a machine with no GPU also LLVM.
"""

import csv
import sys
from pathlib import Path

import numpy as np
from sionna import rt

PATHS_PER_PAIR = 10
ANGLES = {"aod_deg": "phi_t", "aoa_deg": "phi_r", "zod_deg": "theta_t", "zoa_deg": "theta_r"}


def positions_m(file: str) -> dict[str, list[float]]:
    with Path(__file__).with_name(file).open() as table:
        _, *rows = csv.reader(table)
    return {row[0]: [float(cell) for cell in row[1:4]] for row in rows}


scene = rt.load_scene(rt.scene.munich)
scene.frequency = 28e9
scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
scene.rx_array = scene.tx_array
users = positions_m("users.csv")
for user, position in users.items():
    scene.add(rt.Receiver(user, position))

with open(sys.argv[1], "w", newline="") as output:
    writer = csv.writer(output)
    writer.writerow(["bs", "ue", "path_gain_db", *ANGLES])
    for station, position in positions_m("stations.csv").items():
        scene.add(rt.Transmitter(station, position))
        paths = rt.PathSolver()(
            scene, max_depth=3, samples_per_src=200_000, refraction=False, diffraction=True
        )
        scene.remove(station)
        amplitude = np.abs(paths.cir(out_type="numpy")[0][:, 0, 0, 0, :, 0])
        angles_deg = np.degrees([getattr(paths, name).numpy()[:, 0] for name in ANGLES.values()])
        for row, user in enumerate(users):
            strongest = np.argsort(-amplitude[row])[:PATHS_PER_PAIR]
            for path in strongest[amplitude[row, strongest] > 0]:
                values = 20 * np.log10(amplitude[row, path]), *angles_deg[:, row, path]
                writer.writerow([station, user, *(f"{value:.2f}" for value in values)])
