"""The options of each command. The work is imported when the command runs."""
