"""What a scheme returns, the check that it is feasible, and what it delivers."""
