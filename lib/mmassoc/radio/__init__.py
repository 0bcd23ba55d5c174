"""From paths and antennas to capacity and SINR. docs/model.md has the formulas."""
