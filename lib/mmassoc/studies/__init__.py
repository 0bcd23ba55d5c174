"""What the notebooks on the paper's trade-off and claims compute beyond `solve` and `sweep`."""
