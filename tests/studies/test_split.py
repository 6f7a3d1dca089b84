import json
from itertools import permutations

import numpy as np
import pytest
from typer.testing import CliRunner

from commonwatt import InputError, load_scenario, save_scenario, studies
from commonwatt.cli import make_app
from commonwatt.registry import installed_plugins
from commonwatt.solving.solver import Solver
from commonwatt.studies.splitting import values

# From TheoryOfGames.jl's tests.
WORTH = {(0,): 2, (1,): 5, (2,): 4, (0, 1): 14, (0, 2): 18, (1, 2): 9, (0, 1, 2): 24}


def known_cost(group):
    return -WORTH[tuple(sorted(group))]


def nucleolus(members, cost):
    return values.nucleolus(members, cost, Solver.named("auto", None, installed_plugins(), fallback=True))


def test_the_known_game():
    assert -values.shapley(3, known_cost) == pytest.approx([9.5, 6.5, 8])
    assert -nucleolus(3, known_cost) == pytest.approx([11.5, 5.5, 7], abs=1e-6)


@pytest.mark.parametrize(("estate", "awards"), [(100, [100 / 3] * 3), (200, [50, 75, 75]), (300, [50, 100, 150])])
def test_the_nucleolus_of_a_bankruptcy_is_the_talmuds_division(estate, awards):
    def cost(group):
        return -max(estate - sum(claim for n, claim in enumerate((100, 200, 300)) if n not in group), 0)

    assert -nucleolus(3, cost) == pytest.approx(awards, abs=1e-4)


def test_shapley_is_the_mean_over_orders_and_a_sample_lies_within_its_error():
    sizes = np.array([1.0, 2, 3, 5, 8])

    def cost(group):
        return np.sqrt(sizes[list(group)].sum())

    added = [[cost(o[: o.index(n) + 1]) - cost(o[: o.index(n)]) for n in range(5)] for o in permutations(range(5))]
    exact = values.shapley(5, cost)
    assert exact == pytest.approx(np.mean(added, axis=0))
    samples = [values.sampled_shapley(5, cost, 12, seed) for seed in range(40)]
    assert 0.88 < np.mean([np.abs(mean - exact) <= error for mean, error in samples]) < 1
    assert samples[0][0].sum() == pytest.approx(exact.sum())


def community(*homes, **keys):
    """A shared kWh saves 0.20, and a steady kW is 24 kWh."""
    pricing = {"type": "time_of_use", "price": 0.3, "export": 0.1}
    base = {"horizon": {"start": "2025-06-02", "days": 1}, "pricing": pricing, "sharing": {"type": "pro_rata"}}
    return load_scenario({**base, "households": list(homes), **keys})


SELLER = {"name": "seller", "pv": {"existing_exports": 1}}
BUYERS = [{"name": name, "load": 1} for name in "ab"]


def gains(study):
    return [study.details["costs_alone"][name] - cost for name, cost in study.details["costs"].items()]


def test_shapley_tempts_a_scarce_seller_to_leave_with_one_buyer():
    study = studies.split(community(SELLER, *BUYERS), "shapley")
    assert gains(study) == pytest.approx([3.2, 0.8, 0.8])
    assert (study.details["stable"], study.details["leaving_group"][0]) == (False, "seller")
    assert "would save 0.80" in study.findings[1]


@pytest.mark.parametrize("rule", ["nucleolus", "prices"])
def test_the_only_stable_split_gives_the_seller_all(rule):
    study = studies.split(community(SELLER, *BUYERS), rule)
    assert gains(study) == pytest.approx([4.8, 0, 0], abs=1e-4)
    assert (study.details["stable"], study.details["groups_planned"]) == (True, 1 if rule == "prices" else 7)


def test_a_plant_goes_with_its_owners():
    roof = {"name": "roof", "owners": {"a": 0.75, "b": 0.25}, "pv": {"existing_exports": {"per_day": [2]}}}
    study = studies.split(community(*BUYERS, roof), "shapley")
    leaving = study.tables["groups"].set_index("group").cost_if_it_leaves
    assert dict(leaving) == pytest.approx({"a": -0.5 * 24 * 0.1, "b": 0.5 * 24 * 0.3})
    assert study.details["costs"] == pytest.approx({"a": -2.4, "b": 2.4})
    assert study.details["costs_alone"] == pytest.approx({"a": 3.6, "b": 6.0})


def test_prices_prove_nothing_of_groups_whose_keys_would_grow():
    scenario = community(SELLER, *BUYERS, sharing={"type": "static", "keys": {"seller": 0.5, "a": 0.25, "b": 0.25}})
    assert studies.split(scenario, "prices", max_groups=0).details["stable"] is None
    tried = studies.split(scenario, "prices")
    assert tried.tables["groups"].set_index("group").cost_if_it_leaves["seller + a"] == pytest.approx(4.8 - 1.6)
    assert tried.details["stable"] is not None


def test_beyond_the_limit_shapley_samples_and_the_nucleolus_refuses():
    scenario = community(SELLER, {"name": "flat", "load": 1, "count": 5})
    with pytest.raises(InputError, match=r"63 groups.*`prices`"):
        studies.split(scenario, "nucleolus", max_groups=50)
    with pytest.raises(InputError, match="at least 50 groups"):
        studies.split(scenario, "shapley", max_groups=49)
    study = studies.split(scenario, "shapley", max_groups=50)
    assert study.details["groups_planned"] <= 51
    assert sum(gains(study)) == pytest.approx(4.8)
    assert max(study.details["sampling_errors"].values()) > 0


def test_what_cannot_be_split_is_refused():
    with pytest.raises(InputError, match="share no energy"):
        studies.split(community(*BUYERS, sharing=None))
    with pytest.raises(InputError, match="not defined"):
        studies.split(community(SELLER, *BUYERS, pricing={"type": "load_dependent", "base": 0.1, "alpha": 0.01}))


def test_the_command_prints_and_saves_the_study(tmp_path):
    save_scenario(community(SELLER, *BUYERS), tmp_path / "c.yaml")
    arguments = ["split", str(tmp_path / "c.yaml"), "--rule", "prices", "--json", "--out", str(tmp_path / "out")]
    details = json.loads(CliRunner().invoke(make_app(), arguments, catch_exceptions=False).stdout)["details"]
    assert details["costs"] == pytest.approx({"seller": -7.2, "a": 7.2, "b": 7.2}, abs=1e-4)
    assert "No group would do better by leaving" in (tmp_path / "out" / "report.html").read_text()
