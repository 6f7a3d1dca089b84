"""Writes a neutral problem as an LP or MPS file, for any solver or for reading."""

from __future__ import annotations

import math
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from scipy import sparse

from commonwatt.algebra.problem import Problem
from commonwatt.errors import InputError
from commonwatt.output import Output
from commonwatt.output.recognising import head

# Readers stop at 255 characters for a name, and some at about 500 for a line.
_LONGEST_LABEL = 64
_TERMS_PER_LINE = 2
_OUR_START = re.compile(rb"NAME commonwatt\nROWS\n|Minimize\n cost:\n +[-+]\S+ x_")


def write_problem(
    problem: Problem, path: str | os.PathLike[str], inputs: Sequence[Path] = (), *, force: bool = False
) -> None:
    """Write the whole problem, in the format that the path's ending names: `.lp` (CPLEX) or `.mps` (free)."""
    path = Path(path)
    lines = format_for(path)
    with (
        export_output(path, inputs, force=force).writing([path.name]) as draft,
        (draft / path.name).open("w", encoding="ascii", newline="\n") as file,
    ):
        file.writelines(f"{line}\n" for line in lines(problem))


def export_output(path: Path, inputs: Sequence[Path], *, force: bool) -> Output:
    return Output.file(path, inputs, force=force, recognise=lambda file: bool(_OUR_START.match(head(file))))


def format_for(path: Path) -> Callable[[Problem], Iterator[str]]:
    formats = {".lp": _lp_lines, ".mps": _mps_lines}
    if path.suffix.lower() not in formats:
        raise InputError("the file's ending chooses the format. End it in .lp or .mps", file=str(path))
    return formats[path.suffix.lower()]


def _names(prefix: str, blocks: Mapping[str, slice], count: int) -> list[str]:
    """Unique names such as `x_Ana_import(3)`. The prefix keeps one from being read as a number or a keyword."""
    names, taken = [f"{prefix}({index})" for index in range(count)], set()
    for title, span in blocks.items():
        letters = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
        label = stem = "_".join(re.findall("[A-Za-z0-9]+", letters))[:_LONGEST_LABEL]
        number = 1
        while label in taken:
            number += 1
            label = f"{stem}_{number}"
        taken.add(label)
        names[span] = [f"{prefix}_{label}({index})" for index in range(span.stop - span.start)]
    return names


def _products(problem: Problem) -> Iterator[tuple[int, int, float]]:
    """The Hessian on and above its diagonal, row by row."""
    upper = sparse.csr_array(sparse.triu(problem.hessian)).tocoo()
    return zip(upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True)


def _lp_lines(problem: Problem) -> Iterator[str]:
    names = _names("x", problem.variables, problem.size)
    yield from ("Minimize", " cost:")
    # Even a cost of zero is written, since readers number the variables as they meet them.
    yield from _wrapped(f"{cost:+} {name}" for cost, name in zip(problem.cost.tolist(), names, strict=True))
    if problem.is_quadratic:
        yield "  + ["
        yield from _wrapped(
            f"{value:+} {names[i]}^2" if i == j else f"{2 * value:+} {names[i]} * {names[j]}"
            for i, j, value in _products(problem)
        )
        yield "  ] / 2"
    if problem.constant:
        yield f"  {float(problem.constant):+}"
    yield "Subject To"
    yield from _lp_rows(problem, names)
    yield "Bounds"
    for name, lower, upper in zip(names, problem.lower.tolist(), problem.upper.tolist(), strict=True):
        if (lower, upper) != (0, math.inf):
            yield f" {lower:+} <= {name} <= {upper:+}"
    if problem.has_integers:
        yield "Generals"
        yield from _wrapped(names[column] for column in np.flatnonzero(problem.integer))
    yield "End"


def _lp_rows(problem: Problem, names: list[str]) -> Iterator[str]:
    matrix = problem.matrix
    row_names = _names("c", problem.constraints, matrix.shape[0])
    for row, (lower, upper) in enumerate(zip(problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        entries = zip(matrix.data[span].tolist(), matrix.indices[span].tolist(), strict=True)
        terms = [f"{value:+} {names[column]}" for value, column in entries] or [f"0 {name}" for name in names[:1]]
        sides = [("=", lower)] if lower == upper else [(">=", lower), ("<=", upper)]
        finite = [(sense, side) for sense, side in sides if math.isfinite(side)]
        # Readers disagree about a row with two sides, so it is written twice.
        for (sense, side), suffix in zip(finite, ("_min", "_max") if len(finite) == 2 else ("",), strict=False):
            yield f" {row_names[row]}{suffix}:"
            yield from _wrapped([*terms[:-1], f"{''.join(terms[-1:])} {sense} {side + 0.0}"])


def _wrapped(terms: Iterable[str]) -> Iterator[str]:
    remaining = iter(terms)
    while line := " ".join(islice(remaining, _TERMS_PER_LINE)):
        yield f"  {line}"


def _mps_lines(problem: Problem) -> Iterator[str]:
    names = _names("x", problem.variables, problem.size)
    kept = np.flatnonzero(np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper))
    row_names = _names("c", problem.constraints, len(problem.row_lower))
    rows = [(row_names[row], float(problem.row_lower[row]), float(problem.row_upper[row])) for row in kept]
    yield from ("NAME commonwatt", "ROWS", " N  cost")
    yield from (f" {'E' if low == high else 'L' if low == -math.inf else 'G'}  {name}" for name, low, high in rows)
    yield "COLUMNS"
    yield from _mps_columns(problem, sparse.csc_array(problem.matrix[kept]), names, [row[0] for row in rows])
    yield "RHS"
    yield _mps_fields("", "right_side", "cost", 0.0 - float(problem.constant))  # the format negates the constant
    yield from (_mps_fields("", "right_side", name, high if low == -math.inf else low) for name, low, high in rows)
    yield "RANGES"
    yield from (_mps_fields("", "row_width", name, high - low) for name, low, high in rows if 0 < high - low < math.inf)
    yield "BOUNDS"
    # Both sides are always stated: the defaults for integers and for negative upper bounds vary between readers.
    for name, lower, upper in zip(names, problem.lower.tolist(), problem.upper.tolist(), strict=True):
        yield (
            _mps_fields("MI", "variable_bound", name)
            if lower == -math.inf
            else _mps_fields("LO", "variable_bound", name, lower)
        )
        yield (
            _mps_fields("PL", "variable_bound", name)
            if upper == math.inf
            else _mps_fields("UP", "variable_bound", name, upper)
        )
    if problem.is_quadratic:
        yield "QUADOBJ"
        yield from (_mps_fields("", names[i], names[j], value) for i, j, value in _products(problem))
    yield "ENDATA"


def _mps_columns(problem: Problem, matrix: sparse.csc_array, names: list[str], row_names: list[str]) -> Iterator[str]:
    among_integers = False
    for column, name in enumerate(names):
        if problem.integer[column] != among_integers:
            among_integers = not among_integers
            yield _mps_fields("", "MARKER", "'MARKER'", "'INTORG'" if among_integers else "'INTEND'")
        yield _mps_fields("", name, "cost", float(problem.cost[column]))
        span = slice(matrix.indptr[column], matrix.indptr[column + 1])
        for row, value in zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True):
            yield _mps_fields("", name, row_names[row], value)
    if among_integers:
        yield _mps_fields("", "MARKER", "'MARKER'", "'INTEND'")


def _mps_fields(kind: str, *fields: str | float) -> str:
    return f" {kind:2} " + "  ".join(map(str, fields))
