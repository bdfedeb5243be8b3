"""What to do next, in a job or a routine. No I/O."""
