"""Puts a checked plan, its proof and its comparison together as a result."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.fields.finance import horizons_per_year
from commonwatt.home.model import FLOWS
from commonwatt.planning.preparation import Prepared
from commonwatt.planning.run import Run
from commonwatt.planning.settlement import Baseline, Settlement
from commonwatt.planning.strategy import Strategy, Verdict
from commonwatt.results.account import Account
from commonwatt.results.economics import cash_flows, internal_rate, payback_years
from commonwatt.results.layout import STREET_PRICES
from commonwatt.results.result import Result
from commonwatt.results.summary import HouseholdSummary, Summary
from commonwatt.results.wording import inputs

_IMPORT = FLOWS.index("import_kwh")


def summarise(
    prepared: Prepared,
    strategy: Strategy,
    run: Run,
    verdict: Verdict,
    plan: Settlement,
    baseline: Baseline | None,
    alone: Sequence[float] | None = None,
) -> Result:
    scenario, timeline = prepared.scenario, prepared.context.timeline
    street = _street_series(
        prepared, plan.flows[_IMPORT].sum(axis=0), plan.community.bought_kwh if plan.community else None, ""
    )
    if baseline is not None:
        street |= _street_series(prepared, baseline.street_import_kwh, baseline.bought_kwh, "_before")
    community, details = None, dict(verdict.details)
    if plan.community is not None and prepared.community is not None:
        prices = {name: np.array(details.pop(name)) for name in STREET_PRICES if name in details}
        community = plan.community.with_proof(prices, prepared.community, alone)
        street |= {"shared_kwh": plan.community.shared_kwh} if community.rule else {}
        street |= prices
    households = [
        _household(
            prepared, index, plan, baseline.accounts[index] if baseline else None, alone[index] if alone else None
        )
        for index in range(len(scenario.households))
    ]
    proven = verdict.status in ("optimal", "equilibrium")
    summary = Summary(
        name=scenario.name,
        currency=scenario.currency,
        strategy=strategy.name,
        backend=prepared.solver.chosen.label if prepared.solver.chosen else "auto",
        backends_used=sorted(plan.backends),
        iterations=verdict.iterations,
        status=verdict.status,
        total_cost=sum(home.cost for home in households),
        gap=verdict.gap,
        nash_gap=verdict.nash_gap,
        stopped_by=None if proven or not verdict.interrupted else "cancel" if run.cancelled else "time_limit",
        total_cost_before=sum(account.cost for account in baseline.accounts) if baseline else None,
        peak_kw=street["import_kw"].max(),
        peak_kw_before=street["import_kw_before"].max() if baseline else None,
        seed=run.seed,
        settings=strategy.model_dump(mode="json"),
        details={**details, "inputs": inputs(scenario)},
        horizon=timeline.horizon,
        finance=scenario.finance,
        households=households,
        community=community,
        history=[dict(row) for row in verdict.history],
        warnings=list(prepared.warnings),
    )
    return Result(summary, plan.flows, plan.appliances, plan.traces, street)


def _street_series(prepared: Prepared, import_kwh: Floats, bought_kwh: Floats | None, suffix: str) -> dict[str, Floats]:
    recipe = prepared.agents[0].recipe
    pricing, context = recipe.pricing, recipe.pricing_context
    price = pricing.shown_price(context, import_kwh if bought_kwh is None else bought_kwh)
    return {f"import_kw{suffix}": import_kwh / context.timeline.step_hours, f"price{suffix}": price}


def _household(
    prepared: Prepared, index: int, plan: Settlement, before: Account | None, cost_alone: float | None
) -> HouseholdSummary:
    account, finance = plan.accounts[index], prepared.scenario.finance
    per_year = horizons_per_year(prepared.context.timeline.horizon.length_days)
    cash = cash_flows(finance, per_year, account, before) if finance and before else None

    def yearly(amount: float | None) -> float | None:
        return None if amount is None else amount * per_year

    def shared(flow: str) -> float | None:
        traces = plan.community.traces[index] if plan.community else {}
        return float(traces[flow].sum()) if flow in traces else None

    return HouseholdSummary(
        name=prepared.scenario.households[index].name,
        pv_kw=account.pv_kw,
        battery_kwh=account.battery_kwh,
        cost=account.cost,
        pv_bought_kw=account.pv_bought_kw,
        battery_bought_kwh=account.battery_bought_kwh,
        purchase_cost=account.purchases,
        cost_before=before.cost if before else None,
        saving=before.cost - account.cost if before else None,
        peak_import_kw=plan.flows[_IMPORT, index].max() / prepared.context.timeline.step_hours,
        pv_faces_kw=account.pv_faces_kw,
        yearly_bill=yearly(account.horizon_bill),
        yearly_bill_before=yearly(before.horizon_bill) if before else None,
        npv=before.cost - account.cost if finance and before else None,
        irr=None if cash is None else internal_rate(cash),
        payback_years=None if cash is None else payback_years(cash),
        self_consumption=account.self_consumption,
        self_sufficiency=account.self_sufficiency,
        yearly_co2_kg=yearly(account.horizon_co2_kg),
        yearly_co2_kg_before=yearly(before.horizon_co2_kg) if before else None,
        curtailed_kwh=account.curtailed_kwh,
        sizes=account.sizes,
        sizes_bought=account.sizes_bought,
        grants=account.grants,
        shared_in_kwh=shared("shared_in_kwh"),
        shared_out_kwh=shared("shared_out_kwh"),
        cost_alone=cost_alone,
    )
