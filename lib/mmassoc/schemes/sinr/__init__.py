"""The most users under SINR, by local search. See docs/method.md."""
