"""From a wanted unbalance to weights that can really be fitted."""

from balancer.solve.placement.change import Change

__all__ = ["Change"]
