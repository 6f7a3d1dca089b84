"""Tasks that run on a few homes at a time."""

from types import SimpleNamespace

import pytest

from commonwatt.planning import street as module
from commonwatt.planning.street import Street


def street_of(homes, ran):
    """Its homes are so large that a chunk holds two."""
    pool = SimpleNamespace(map=lambda task, some: ran.append(list(some)) or [task(home) for home in some])
    return Street(["home"] * homes, [SimpleNamespace(variables=10**8)] * homes, [], None, None, None, pool)


@pytest.mark.parametrize(("quick_seconds", "sizes"), [(1e9, [2, 4, 3]), (0, [2, 2, 2, 2, 1])])
def test_only_quick_tasks_get_larger_chunks(quick_seconds, sizes, monkeypatch):
    monkeypatch.setattr(module, "_QUICK_CHUNK_SECONDS", quick_seconds)
    assert list(street_of(9, ran := []).each(str)) == [(home, str(home)) for home in range(9)]
    assert list(map(len, ran)) == sizes


def test_a_stop_loses_no_result_and_starts_no_further_task():
    assert list(street_of(9, ran := []).each(str, until=lambda: True)) == [(0, "0"), (1, "1")]
    assert ran == [[0, 1]]
