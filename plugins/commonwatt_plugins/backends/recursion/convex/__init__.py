"""The recursion for convex costs, which works on what a stored kWh is worth. See docs/recursion.md."""
