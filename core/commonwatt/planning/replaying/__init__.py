"""Runs a plan's equipment under a controller."""
