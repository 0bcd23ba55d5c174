"""From paths and antennas to capacity and SINR. docs/model.md has the formulas.

The paper's radio is `channel`, with equation (1), and `channel_fields`, `antennas` and `pathloss`.
`panels`, `rays`, `further` and `precoding` go beyond the paper, and load when they are needed.
"""
