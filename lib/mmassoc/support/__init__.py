"""Helpers that know nothing of networks: arrays, the clock, HiGHS, and shipped folders."""
