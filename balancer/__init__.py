"""Works from measurements: recordings to readings, readings to corrections and a verdict."""
