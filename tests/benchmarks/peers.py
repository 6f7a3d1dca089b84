"""The same street as one model in another tool. Run as: peers.py PEER SCENARIO STRATEGY SECONDS."""

import json
import sys

import commonwatt
from commonwatt.planning.planner import whole_problem
from commonwatt.planning.preparation import prepare
from commonwatt.planning.run import Run
from commonwatt.solving.backend import SolveRequest
from commonwatt.solving.solver import Solver


def solver_named(name):
    return Solver.named(name, None, commonwatt.PluginManager(), fallback=False)


def one_problem(name, problem, request):
    answer = solver_named(name).solve(problem, request)
    return {"status": answer.status, "objective": answer.objective if answer.x is not None else None}


def clarabel(scenario, strategy, seconds):
    """With binaries it solves only the relaxation, whose objective is a lower bound."""
    return one_problem("clarabel", whole_problem(scenario, strategy).relaxed(), SolveRequest(1e-6, seconds))


def scip(scenario, strategy, seconds):
    return one_problem("scip", whole_problem(scenario, strategy), SolveRequest(1e-4, seconds))


def pypsa(scenario, strategy, seconds):
    """A model of its own: a bus for each home, behind a supplier with a quadratic cost."""
    import pypsa

    prepared = prepare(scenario, commonwatt.PluginManager(), solver_named("auto"), Run(), keep_models=False)
    pricing, street = scenario.pricing, prepared.context
    network = pypsa.Network()
    network.set_snapshots(range(street.timeline.steps))
    network.snapshot_weightings["objective"] = street.discount
    network.add("Bus", "street")
    cost = {"marginal_cost": pricing.base, "marginal_cost_quadratic": pricing.alpha}
    network.add("Generator", "supplier", bus="street", p_nom=1e3 * len(scenario.households), **cost)
    for home, agent in zip(scenario.households, prepared.agents, strict=True):
        add_home(network, home, agent.recipe.context, pricing.export)
    _, condition = network.optimize(solver_name="highs", time_limit=seconds, log_to_console=False)
    return {"status": condition, "objective": network.objective if condition == "optimal" else None}


def add_home(network, home, context, export_price):
    name, pv, battery = home.name, home.pv, home.battery
    network.add("Bus", name)
    network.add("Load", name, bus=name, p_set=context.series(home.load, "power"))
    network.add("Link", name, bus0="street", bus1=name, p_nom=1e3)
    network.add("Generator", f"{name} export", bus=name, p_nom=1e3, p_min_pu=-1, p_max_pu=0, marginal_cost=export_price)
    if pv is not None:
        size = sizing(pv.existing_kw, pv.cost_per_kw, pv.max_kw)
        network.add("Generator", f"{name} pv", bus=name, p_max_pu=context.series(pv.yield_, "yield"), **size)
    if battery is not None:
        hours = 1 / battery.c_rate
        network.add(
            "StorageUnit",
            name,
            bus=name,
            max_hours=hours,
            efficiency_store=battery.charge_efficiency,
            efficiency_dispatch=battery.discharge_efficiency,
            cyclic_state_of_charge=True,
            **sizing(battery.existing_kwh / hours, battery.cost_per_kwh and battery.cost_per_kwh * hours, None),
        )


def sizing(existing, cost, most):
    if cost is None:
        return {"p_nom": existing}
    return {"p_nom_extendable": True, "capital_cost": cost, "p_nom_max": most or float("inf")}


if __name__ == "__main__":
    peer, path, strategy, seconds = sys.argv[1:]
    solve = {"clarabel": clarabel, "scip": scip, "pypsa": pypsa}[peer]
    print("\n" + json.dumps(solve(commonwatt.load_scenario(path), strategy, float(seconds))))
