"""A run that cannot fit is refused at once, and one that can is let through."""

import sys

import pytest

import commonwatt
from commonwatt import Horizon, InputError
from commonwatt.scenario import memory
from commonwatt.scenario.examples import load_file_or_example

YEAR = Horizon(days=365)


@pytest.fixture(autouse=True)
def machine(tmp_path, monkeypatch):
    """24 GB, no swap and no cgroup."""
    monkeypatch.setattr(memory, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_physical_bytes", lambda: 24 * 10**9)


def street(tmp_path, *counts):
    homes = "".join(f"  - {{name: h{n}, count: {count}, load: {{file: none.csv}}}}\n" for n, count in enumerate(counts))
    path = tmp_path / "s.yaml"
    path.write_text(
        "version: 1\nhorizon: {start: 2025-01-01, days: 365}\npricing: {type: load_dependent, base: 0.1, alpha: 0.02}\n"
        f"households:\n{homes}"
    )
    return str(path)


def test_a_million_homes_are_refused_before_they_are_expanded(tmp_path, monkeypatch):
    monkeypatch.setattr(commonwatt.Household, "model_copy", lambda *_, **__: pytest.fail("a home was copied"))
    with pytest.raises(InputError, match=r"1,000,000 homes .* \(491 GB for the result alone\).* has 24.0 GB"):
        load_file_or_example(street(tmp_path, 10, 999_990))


def test_ten_thousand_homes_over_a_year_are_let_through(tmp_path):
    assert len(load_file_or_example(street(tmp_path, 10_000)).households) == 10_000
    memory.require_room(10_000, YEAR, variables=10_000 * 8760 * 10)


@pytest.mark.parametrize(
    ("line", "file"), [("0::/jobs/7", "jobs/memory.max"), ("4:memory:/jobs/7", "memory/jobs/7/memory.limit_in_bytes")]
)
def test_a_cgroup_limit_refuses_a_plan_before_any_file_is_read(tmp_path, line, file):
    for path, text in ((tmp_path / "proc/self/cgroup", line), (tmp_path / "cgroup" / file, "400000000")):
        path.parent.mkdir(parents=True)
        path.write_text(f"{text}\n")
    with pytest.raises(InputError, match=r"cgroup.* 400 MB"):
        commonwatt.plan(commonwatt.load_scenario(street(tmp_path, 1000)))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit")
def test_the_limit_on_address_space_counts(monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda _: (4 * 10**9, -1))
    memory.require_room(1000, YEAR)
    with pytest.raises(InputError, match=r"ulimit -v.* 4.0 GB"):
        memory.require_room(10_000, YEAR)
