"""Prepares the homes, runs a strategy on them, and checks and prices the plan."""
