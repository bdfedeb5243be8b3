"""A run-up or coast-down, as JSON and as people read it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from balancer.cli.terminal import Terminal
from balancer.reading import Notice
from balancer.signal import Analysis, SignalOptions, analyze_in_detail
from balancer.signal.bode import Bode, is_sweep
from balancer.vectors import Convention
from daq.errors import InputError
from daq.recording import Recording


def analyze_or_refer(recording: Recording, options: SignalOptions, saved: Path | None) -> Analysis:
    """A saved sweep is referred to `bode`, in place of advice about faults that it does not have."""
    advice = f"This is a run-up or coast-down, with no single reading. For its resonances use: balancer bode {saved}"
    try:
        analysis = analyze_in_detail(recording, options)
    except InputError as error:
        if saved and is_sweep(recording, options):
            raise InputError(advice, "unsteady_speed") from error
        raise
    if saved and not analysis.reading.trusted and is_sweep(recording, options):
        kept = [w for w in analysis.reading.warnings if w.code in ("clipping", "dead_channel", "samples_lost")]
        reading = replace(analysis.reading, warnings=(Notice("unsteady_speed", advice), *kept))
        return replace(analysis, reading=reading)
    return analysis


def document(bode: Bode, convention: Convention) -> dict[str, Any]:
    return {
        "resonances": bode.resonances,
        "recommended_rpm": bode.recommended_rpm,
        "warnings": bode.warnings,
        "phase": convention.phase,
        "rpm": bode.rpm.tolist(),
        "channels": [
            {
                "name": channel.name,
                "unit": channel.unit,
                "amplitude": np.abs(vectors).tolist(),
                "phase_deg": [convention.phase_deg(angle) for angle in np.angle(vectors, deg=True).tolist()],
                "radius_95": radii.tolist(),
            }
            for channel, vectors, radii in zip(bode.channels, bode.vectors, bode.radius_95, strict=True)
        ],
    }


def show(terminal: Terminal, bode: Bode) -> None:
    terminal.say(f"Sweep between {bode.rpm[0]:.0f} and {bode.rpm[-1]:.0f} rpm")
    for resonance in bode.resonances:
        ratio = resonance.damping_ratio
        damping = f", damping about {ratio:.1%} of critical" if ratio else ""
        terminal.say(f"  Resonance at {resonance.rpm:.0f} ± {resonance.within_rpm:.0f} rpm{damping}")
    if not bode.resonances:
        terminal.say("  No resonance shows in this range.")
    if bode.recommended_rpm:
        terminal.say(f"Balance at {bode.recommended_rpm:g} rpm, if the rotor may be held at that speed.", "bold")
    terminal.warn(bode.warnings)
