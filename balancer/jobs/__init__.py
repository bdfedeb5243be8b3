"""The balancing procedure and its store. The CLI and the API both call this layer."""
