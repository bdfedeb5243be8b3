"""Runs a procedure against an instrument and a store."""
