"""Jobs, runs and each rig's heartbeat, in SQLite or PostgreSQL."""

from balancer.jobs.store.change import Lesson
from balancer.jobs.store.errors import NotFoundError, StoreError
from balancer.jobs.store.filters import JobFilter
from balancer.jobs.store.store import OFFLINE_AFTER_S, Store

__all__ = ["OFFLINE_AFTER_S", "JobFilter", "Lesson", "NotFoundError", "Store", "StoreError"]
