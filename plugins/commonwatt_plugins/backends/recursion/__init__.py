"""Solves a home with one store behind one meter step by step, instead of as one large problem."""

from commonwatt_plugins.backends.recursion.backend import RecursionBackend

__all__ = ["RecursionBackend"]
