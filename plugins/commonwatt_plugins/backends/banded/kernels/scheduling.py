"""Turns sparsity into flat lists of arithmetic, so that the iterations neither search nor branch."""

from __future__ import annotations

from commonwatt_plugins.backends.banded.kernels.records import Scheduling, Striping

_SHORTEST_STRIPE = 16


def find_stripes(job: Striping) -> int:
    """Fill in the target, and put its numbers of stripes and of loose rows in `counts`."""
    source, target, length, found = job.source, job.target, job.target.stripe_length, 0
    for row in range(source.rows):
        for entry in range(source.start[row], source.start[row + 1]):
            column = source.minor[entry]
            # Indexed by diagonal, so that a row's entries do not overwrite what its later ones need.
            diagonal = column - row + source.rows
            stripe = job.latest[diagonal] - 1
            if (
                stripe < 0
                or target.stripe_row[stripe] + length[stripe] != row
                or target.stripe_value[stripe] != source.value[entry]
            ):
                stripe = found
                found += 1
                target.stripe_row[stripe], target.stripe_column[stripe] = row, column
                length[stripe], target.stripe_value[stripe] = 0, source.value[entry]
                job.latest[diagonal] = found
            length[stripe] += 1
            job.stripe_of[entry] = stripe
    loose = rows = kept = target.start[0] = 0
    for row in range(source.rows):
        for entry in range(source.start[row], source.start[row + 1]):
            if length[job.stripe_of[entry]] < _SHORTEST_STRIPE:
                target.column[loose], target.value[loose] = source.minor[entry], source.value[entry]
                loose += 1
        if loose > target.start[rows]:
            target.row[rows], target.start[rows + 1] = row, loose
            rows += 1
    for stripe in range(found):
        if length[stripe] >= _SHORTEST_STRIPE:
            target.stripe_row[kept] = target.stripe_row[stripe]
            target.stripe_column[kept] = target.stripe_column[stripe]
            length[kept], target.stripe_value[kept] = length[stripe], target.stripe_value[stripe]
            kept += 1
    job.counts[0], job.counts[1] = kept, rows
    return 0


def fill_schedule(job: Scheduling) -> int:
    for position in range(job.pattern.nodes):
        job.position[job.pattern.order[position]] = position
    _list_terms(job)
    _list_updates(job)
    return 0


def _list_terms(job: Scheduling) -> None:
    """A dense column's own entries go in unchanged, through a last column whose weight is one."""
    matrix, schedule, term = job.by_column, job.schedule, 0
    for column in range(matrix.rows):
        for left in range(matrix.start[column], matrix.start[column + 1]):
            if job.node_of[column] >= 0:
                schedule.term_entry[term] = _entry(job, matrix.minor[left], job.node_of[column])
                schedule.term_column[term], schedule.term_value[term] = matrix.rows, matrix.value[left]
                term += 1
                continue
            for right in range(matrix.start[column], left):
                schedule.term_entry[term] = _entry(job, matrix.minor[left], matrix.minor[right])
                schedule.term_column[term] = column
                schedule.term_value[term] = matrix.value[left] * matrix.value[right]
                term += 1


def _list_updates(job: Scheduling) -> None:
    pattern, schedule, update = job.pattern, job.schedule, 0
    for position in range(pattern.nodes):
        for left in range(pattern.entry_start[position] + 1, pattern.entry_start[position + 1]):
            for right in range(pattern.entry_start[position], left):
                schedule.update_entry[update] = _entry(job, pattern.other[left], pattern.other[right])
                update += 1


def _entry(job: Scheduling, one: int, another: int) -> int:
    later = one if job.position[one] > job.position[another] else another
    entry: int = job.pattern.entry_start[min(job.position[one], job.position[another])]
    while job.pattern.other[entry] != later:
        entry += 1
    return entry
