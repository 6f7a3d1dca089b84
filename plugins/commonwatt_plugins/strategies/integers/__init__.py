"""Solves one problem that has whole numbers: relax, round, branch and bound."""
