"""Splits a community's cost among its members, and tests whether any group would do better by leaving."""
