"""The exact recursion for one store under prices that are not convex."""
