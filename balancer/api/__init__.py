"""The REST service. It only reads the store, so it can never disturb a measurement."""
