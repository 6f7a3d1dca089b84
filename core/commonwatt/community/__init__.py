"""Homes that share energy, a plant or a feeder: the interface of a sharing rule, and the books."""
