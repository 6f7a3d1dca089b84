"""Checks one home's plan against its constraints, and works out all of its account but the bills."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from commonwatt.algebra.expression import Expression
from commonwatt.arrays import Floats
from commonwatt.errors import SolverError
from commonwatt.home.model import FLOWS
from commonwatt.planning.agent import Agent
from commonwatt.planning.assumed_limits import refuse_if_held_back
from commonwatt.planning.curtailment import curtailed_kwh
from commonwatt.results.account import Account
from commonwatt.results.economics import carbon_intensity, solar_shares

NOISE = 1e-9
_LEAST_PURCHASE = 2e-4
"""In kW or kWh. Less is a solver's rounding."""
_KEY = "audit:keep"


@dataclass(frozen=True, eq=False)
class Audit:
    plan: Floats
    account: Account
    """Its bills are zero, since they depend on the other homes."""
    flows: Mapping[str, Floats]
    """Those that are zero throughout are left out."""
    appliances: Mapping[str, Floats]
    traces: Mapping[str, Floats]
    assumes_limits: bool
    objective: float
    turnover: float
    """The sum of the objective's terms without their signs: the yardstick for its rounding."""
    typical_cost: float
    noise_kwh: float
    """Smaller flows were taken for zero."""


def audit_ahead(agent: Agent) -> None:
    """A home with no choice has only one plan. Auditing it while the model is at hand spares building that again."""
    if agent.facts.is_flexible or _KEY in agent.memory or (plan := agent.digest.only_plan) is None:
        return
    if not agent.model.ledger.assumed:
        agent.memory[_KEY] = _audited(agent, plan.copy())  # a strategy might change the plan that it is given


def audit(agent: Agent) -> Audit:
    known: Audit | None = agent.memory.get(_KEY)
    if (x := agent.plan) is not None and known is not None and np.array_equal(x, known.plan):
        return known
    if x is None or not agent.model.accepts(x):
        name = agent.recipe.household.name
        raise SolverError(f"home '{name}' was left without a valid plan. Try another strategy or backend")
    return _audited(agent, x)


def _audited(agent: Agent, plan: Floats) -> Audit:
    model, ledger, discount = agent.model, agent.model.ledger, agent.recipe.context.discount
    refuse_if_held_back(agent, plan)
    _check_fixed_costs(agent, plan)
    x = ledger.with_full_grants(plan)
    units = model.problem.variable_units
    noise_kwh = NOISE * float(units[model.import_columns][0])
    flows = {flow: _denoised(model.flows[flow].value(x), noise_kwh) for flow in FLOWS}
    if np.array_equal(flows["import_kwh"], flows["demand_kwh"]):
        flows["import_kwh"] = flows["demand_kwh"]  # it then travels, and is kept, only once
    running = np.zeros(len(discount)) + sum(cost.value(x) for cost in ledger.running_costs)
    running += sum(weights * terms.value(x) ** 2 for terms, weights in ledger.squared_costs)
    curtailed = curtailed_kwh(model, x, agent.solver)
    self_consumption, self_sufficiency = solar_shares(flows, curtailed)
    intensity = carbon_intensity(agent.recipe.context)
    account = Account(
        pv_kw=_total([model.pv_kw], x),
        battery_kwh=_total([model.battery_kwh], x),
        pv_bought_kw=_total([model.pv_kw - model.pv_kw.constant], x),
        battery_bought_kwh=_total([model.battery_kwh - model.battery_kwh.constant], x),
        bills=0.0,
        running_costs=float((discount * running).sum()),
        purchases=_total(ledger.purchases, x),
        later_purchases=_total(ledger.later_purchases, x),
        horizon_bill=0.0,
        horizon_running_costs=float(running.sum()),
        payments_by_year=[(year, _total([paid], x)) for year, paid in ledger.payments_by_year],
        pv_faces_kw={face: _total([size], x) for face, size in ledger.faces.items()},
        self_consumption=self_consumption,
        self_sufficiency=self_sufficiency,
        horizon_co2_kg=None if intensity is None else float((intensity * flows["import_kwh"]).sum()),
        curtailed_kwh=curtailed,
        sizes={name: _total([size], x) for name, size in ledger.shown_sizes.items()},
        sizes_bought={name: _total([size - size.constant], x) for name, size in ledger.shown_sizes.items()},
        grants=_total([grant.paid for grant in ledger.grants], x),
    )
    return Audit(
        plan,
        account,
        {flow: values for flow, values in flows.items() if values.any()},
        {label: _denoised(energy.value(x), noise_kwh) for label, energy in model.appliances.items()},
        {label: values.value(x) for label, values in ledger.traces.items()},
        bool(ledger.assumed),
        model.problem.objective(x),
        float((np.abs(model.problem.cost) * (np.abs(x) + 1e-2 * units)).sum()),
        model.problem.typical_cost,
        noise_kwh,
    )


def _check_fixed_costs(agent: Agent, x: Floats) -> None:
    for fixed in agent.model.ledger.fixed_costs:
        bought = max(_total([amount], x) for amount in fixed.bought)
        if bought > _LEAST_PURCHASE and _total([fixed.installed], x) < 0.5:
            raise SolverError(
                f"home '{agent.recipe.household.name}': the plan buys {fixed.part} without paying its fixed cost of "
                f"{fixed.cost:g}. Try another strategy or backend",
                key=agent.recipe.key,
            )


def _total(amounts: list[Expression], x: Floats) -> float:
    return float(sum(amount.value(x).sum() for amount in amounts))


def _denoised(values: Floats, noise: float) -> Floats:
    values[np.abs(values) < noise] = 0.0
    return values
