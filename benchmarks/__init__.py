"""Measured figures. `python -m benchmarks [NAME...]` prints them."""
