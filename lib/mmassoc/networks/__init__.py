"""The Network, its size limits, and the ways to look up its links."""
