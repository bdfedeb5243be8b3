"""Rig and rotor files."""

from balancer.settings.files import load_rig, load_rotor
from balancer.settings.rig import Rig
from balancer.settings.rotor import Rotor

__all__ = ["Rig", "Rotor", "load_rig", "load_rotor"]
