"""Jobs, runs and each rig's heartbeat, in SQLite or PostgreSQL."""

from balancer.jobs.store.database import NotFoundError, StoreError
from balancer.jobs.store.store import JobFilter, Store

__all__ = ["JobFilter", "NotFoundError", "Store", "StoreError"]
