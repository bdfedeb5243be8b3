"""A run-up or coast-down, as JSON and as people read it."""

from typing import Any

import numpy as np

from balancer.cli.terminal import Terminal
from balancer.signal.bode import Bode
from balancer.vectors import Convention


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
