"""Jobs, runs and each rig's heartbeat, in SQLite or PostgreSQL."""

from balancer.store.errors import NotFoundError, StoreError
from balancer.store.filters import JobFilter
from balancer.store.store import OFFLINE_AFTER_S, Store

__all__ = ["OFFLINE_AFTER_S", "JobFilter", "NotFoundError", "Store", "StoreError"]
