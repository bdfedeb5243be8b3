"""The bench as the far end of a serial line, in each protocol."""
