"""Gets samples in: serial ports, wire protocols and instrument files."""
