"""Appliances that can move, planned in turns with the convex recursion."""
