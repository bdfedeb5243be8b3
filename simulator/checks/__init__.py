"""Checks from the drawing. Each kind is a settings model whose `check()` gives a `Report`."""
