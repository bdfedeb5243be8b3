"""Calculations from a table or a request, once for both the CLI and REST."""
