"""The solver-neutral problem: expressions, sparse arrays, and the arithmetic that checks and bounds it."""
