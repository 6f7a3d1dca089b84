"""A run keeps only what it may still need."""

import gc
import weakref
from contextlib import closing

import numpy as np
import pytest

import commonwatt
from commonwatt.home.assembly import Outline
from commonwatt.planning import execution, preparation, settlement
from commonwatt.planning.options import PlanOptions
from commonwatt.planning.workbench import Workbench
from commonwatt.planning.workers.remote_pool import RemotePool
from commonwatt_plugins.strategies.coordination import cooperation
from commonwatt_plugins.strategies.pareto import Pareto
from support.streets import mixed_street, scenario


@pytest.mark.parametrize(("is_last", "is_remote"), [(True, True), (False, True), (True, False)])
def test_homes_on_workers_let_their_plans_go_only_after_the_last_one(is_last, is_remote, monkeypatch):
    if is_remote:
        monkeypatch.setattr(execution, "LocalPool", RemotePool)  # so that this process's homes are not taken for local
    plans, settle = [], execution.settle

    def watched(street, *tasks):
        plans.extend(street.map(lambda agent: weakref.ref(agent.plan)))
        return settle(street, None, tasks[1])

    monkeypatch.setattr(execution, "settle", watched)
    with closing(Workbench(mixed_street(4, days=2))) as bench:
        result = bench.plan(PlanOptions(workers=0), Pareto(), is_last=is_last)
        gc.collect()
        assert result.status == "optimal"
        assert [plan() is None for plan in plans] == [is_last and is_remote] * 4


def test_the_baseline_is_that_of_its_whole_settlement(monkeypatch):
    found, of = [], settlement.Fallback.of
    monkeypatch.setattr(settlement.Fallback, "of", lambda *given: found.append(of(*given)) or found[-1])
    commonwatt.plan(mixed_street(5, days=2), workers=0)
    lean, whole = found[0].baseline, settlement.Baseline.of(found[0].settlement())
    assert lean.accounts == whole.accounts
    assert lean.street_import_kwh.any()
    assert np.array_equal(lean.street_import_kwh, whole.street_import_kwh)


def test_a_home_with_no_choice_is_built_once_for_its_whole_stage(monkeypatch):
    street = mixed_street(5, days=2)
    kept = commonwatt.plan(street, workers=0)
    built, finish = [], Outline.finish

    def counted(outline):
        model = finish(outline)
        built.append(bool((model.problem.lower == model.problem.upper).all()))
        return model

    monkeypatch.setattr(Outline, "finish", counted)
    monkeypatch.setattr(preparation, "memory_bytes", lambda: 0)
    monkeypatch.setattr(cooperation, "SMALL_STREET_VARIABLES", 0)
    lean = commonwatt.plan(street, workers=0)
    assert lean.summary.total_cost_before == pytest.approx(kept.summary.total_cost_before, rel=1e-4)
    assert lean.total_cost == pytest.approx(kept.total_cost, rel=1e-4)
    assert sum(built) == 1 + 3  # the bare home when it is read, then it and the two buyers for the baseline


def test_an_audit_made_ahead_does_not_cover_a_plan_that_was_changed_in_place():
    def halve(agent):
        agent.plan[:] /= 2

    class Tampering(Pareto):
        def run(self, street):
            verdict = super().run(street)
            street.map(halve)
            return verdict

    with pytest.raises(commonwatt.SolverError, match="without a valid plan"):
        commonwatt.plan(scenario({"load": 1}), Tampering(), workers=0)
