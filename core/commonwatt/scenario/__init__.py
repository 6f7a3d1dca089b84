"""The whole scenario, and its files, with each fault at its line."""
