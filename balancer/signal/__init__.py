"""Recording to reading. No I/O."""

from balancer.signal.pipeline import (
    Analysis,
    SignalOptions,
    analyze,
    analyze_in_detail,
    has_stopped,
    speed_profile_rpm,
)

__all__ = ["Analysis", "SignalOptions", "analyze", "analyze_in_detail", "has_stopped", "speed_profile_rpm"]
