"""Turns the meter exports of a community's members into a scenario."""
