"""Beams, blades, joints and solids, for the checks."""
