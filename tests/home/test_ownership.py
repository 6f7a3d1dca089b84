"""Upkeep, replacement, refunds and grants are the same for all equipment."""

import pytest
from pydantic import ValidationError

from support.homes import CHEAP_NIGHT, LOSSLESS, NOON, YEARS, annuity, figures, scenario

PANELS = {"yield": NOON, "existing_kw": 1}
CELLS = {**LOSSLESS, "existing_kwh": 10}
HOMES = {
    "pv": lambda keys: {"pv": {"yield": NOON, **keys}},
    "wind": lambda keys: {"wind": {"yield": NOON, **keys}},
    "inverter": lambda keys: {"pv": PANELS, "inverter": keys},
    "converter": lambda keys: {"battery": {**CELLS, "converter": keys}},
    "battery": lambda keys: {"battery": {**LOSSLESS, **{key.replace("_kw", "_kwh"): keys[key] for key in keys}}},
}
OFFER = {"cost_per_kw": 100, "max_kw": 0.5}
EXTRAS = {
    "upkeep": ({"upkeep_per_kw": 4}, {"price_growth": 0.02}, 2 * annuity(0.05, growth=0.02)),
    "two replacements": ({"life_years": 4}, {}, 50 / 1.05**4 + 50 / 1.05**8 - 25 / 1.05**10),
    "a cheaper replacement": ({"life_years": 5, "replacement_cost_per_kw": 60}, {}, 30 / 1.05**5),
    "a long life": ({"life_years": 25}, {}, 0),
    "a long life, refunded": ({"life_years": 25}, {"residual_value": "all"}, -30 / 1.05**10),
    "grant per unit": ({"grant": {"per_unit": 30}}, {}, -15),
    "grant as a share": ({"fixed_cost": 10, "grant": {"share": 0.5}}, {}, 10 - 30),
    "grant with a cap": ({"grant": {"share": 0.5, "cap": 7}}, {}, -7),
}


@pytest.mark.parametrize("part", HOMES)
def test_each_term_costs_what_it_should(part):
    def cost(keys, finance):
        return figures(HOMES[part](OFFER | keys), pricing=CHEAP_NIGHT, finance=YEARS | finance).cost

    for name, (keys, finance, extra) in EXTRAS.items():
        assert cost(keys, finance) - cost({}, finance) == pytest.approx(extra, abs=5e-3), name


def test_a_home_buys_until_the_grant_runs_out():
    # A kW saves 3,382, so it pays only with the grant.
    row = figures({"pv": {"yield": NOON, "cost_per_kw": 4000, "grant": {"per_unit": 1000, "cap": 600}}})
    assert (row.pv_kw, row.grants, row.purchase_cost) == pytest.approx((0.6, 600, 1800), rel=1e-5)


def test_faces_share_one_cap():
    faces = [{"name": name, "yield": NOON, "max_kw": 0.5} for name in ("east", "west")]
    row = figures({"pv": {"faces": faces, "cost_per_kw": 1000, "grant": {"share": 0.5, "cap": 300}}})
    assert (row.pv_kw, row.grants) == pytest.approx((1, 300), rel=1e-5)


def test_upkeep_is_paid_for_the_days_planned_and_is_no_part_of_the_bill():
    row = figures({"pv": {**PANELS, "upkeep_per_kw": 36.5}}, finance=None)
    assert (row.cost, row.yearly_bill) == pytest.approx((6.1, 6 * 365))


def test_upkeep_can_make_endless_panels_a_loss():
    pricing = {"type": "time_of_use", "price": 0.3, "export": 0.1}
    row = figures({"pv": {"yield": NOON, "cost_per_kw": 1000, "upkeep_per_kw": 50}}, pricing=pricing)
    assert row.pv_kw == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("part", HOMES)
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"existing_kw": 1, "grant": {"share": 0.5}}, "applies to a purchase"),
        ({**OFFER, "grant": {"per_unit": 101}}, "above the price"),
        ({**OFFER, "grant": {"cap": 5}}, "either `per_unit` or `share`"),
        ({**OFFER, "grant": {"share": 30}}, "Write 5% as 0.05"),
        ({**OFFER, "upkeep_per_kw": -1}, "not -1"),
        ({**OFFER, "replacement_cost_per_kw": 1}, "needs `life_years`"),
        ({"existing_kw": 1, "life_years": 5}, "needs a price"),
    ],
)
def test_bad_terms_are_refused(part, keys, words):
    with pytest.raises(ValidationError, match=words):
        scenario(HOMES[part](keys))
