"""Worlds with a known truth, the Monte Carlo runner, and the paper's experiments."""
