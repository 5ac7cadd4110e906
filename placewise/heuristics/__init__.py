"""Warm starts and baselines."""
