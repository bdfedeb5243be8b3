"""Rig and rotor files. `balancer.station.loading` loads them, since they may name checks from the drawing."""

from balancer.settings.rig import Rig
from balancer.settings.rotor import Rotor

__all__ = ["Rig", "Rotor"]
