"""Predicts from a drawing: bearing forces, sensor signals and a serial device that sends them."""
