"""What a job or a routine has taught."""

from pydantic import BaseModel

from balancer.calibration.memory import Memory, Scatter
from balancer.calibration.records import Record


class Lesson(BaseModel):
    """What has been found out about a rig."""

    record: Record | None = None
    retire: dict[int, str] = {}
    """Calibrations' numbers, and why."""
    memory: Memory | None = None
    scatter: Scatter | None = None
    """The repeatability measured for `record`. It replaces what the rig's jobs had taught."""
