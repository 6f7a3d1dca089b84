"""A study that is cancelled hands in its finished plans, and says so."""

import threading
from functools import partial

import pytest

from commonwatt import studies
from commonwatt.studies import Study
from studies.test_studies import boiler_and_neighbour

STUDIES = {
    "front": partial(studies.front, points=3),
    "peak_front": partial(studies.peak_front, points=3),
    "sweep": partial(studies.sweep, keys="pricing.alpha", values=[1, 2, 3, 4]),
    "compare": studies.compare,
}


def cancelled_in(plan, kind):
    cancel = threading.Event()

    def progress(now):
        if now.stage.startswith(f"plan {plan}:"):
            cancel.set()

    return STUDIES[kind](boiler_and_neighbour(), cancel=cancel, progress=progress)


@pytest.mark.parametrize(
    ("kind", "plan", "rows"),
    [
        ("front", 2, {"nash": 1, "front": 0}),
        ("front", 3, {"nash": 1, "front": 1}),
        ("peak_front", 2, {"nash": 0, "front": 1}),
        ("peak_front", 3, {"nash": 1, "front": 1}),
        ("sweep", 4, {"sweep": 3, "households": 6}),
        ("compare", 2, {"street": 1, "households": 2}),
    ],
)
def test_finished_plans_are_kept(kind, plan, rows, tmp_path):
    study = cancelled_in(plan, kind)
    assert {name: len(table) for name, table in study.tables.items()} == rows
    assert "cut short" in study.findings[0]
    study.save(tmp_path)
    assert Study.from_json((tmp_path / "study.json").read_text()).details["cut_short"]
    assert "cut short" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("kind", STUDIES)
def test_a_whole_study_does_not_say_so(kind):
    study = cancelled_in(99, kind)
    assert "cut short" not in " ".join(study.findings)
    assert "cut_short" not in study.details
