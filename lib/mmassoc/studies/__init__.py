"""The trade-off of Figure 1, and the audit of the paper's claims, which starts at `claims`."""
