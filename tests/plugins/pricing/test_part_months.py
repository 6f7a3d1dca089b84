"""A rule about whole months says so when it is planned over part of one."""

import pytest

from plugins.pricing.support import combined, flat, plan

HOME = {"load": 1, "pv": {"yield": 0.5, "existing_kw": 4}}
TIERS = [{"up_to_kwh": 100, "price": 0.1}, {"price": 0.2}]
PEAK = {"type": "demand_charge", "price_per_kw": 4}


@pytest.mark.parametrize(
    ("pricing", "words"),
    [
        (PEAK, "peak"),
        ({"type": "tiered", "tiers": TIERS}, "Tiers"),
        ({"type": "net_metering", "price": 0.2}, "Net metering"),
        (combined(flat(0.2), minimum={"per_month": 5}), "`minimum`"),
    ],
)
def test_only_part_of_a_month_is_warned_of(pricing, words):
    [warning] = plan(pricing, HOME, HOME, start="2025-02-01", days=30).summary.warnings
    assert words in warning
    assert "only 2 of the 31 days of 2025-03." in warning
    assert not plan(pricing, HOME, start="2025-02-01", days=28).summary.warnings


@pytest.mark.parametrize(
    "pricing",
    [PEAK | {"months": [7]}, {"type": "tiered", "tiers": TIERS[1:]}, {"type": "standing_charge", "per_month": 9}],
)
def test_a_rule_that_a_part_month_cannot_distort_is_silent(pricing):
    assert not plan(pricing, HOME).summary.warnings


def test_a_yearly_minimum_is_warned_of_over_a_month():
    [warning] = plan(combined(flat(0.2), minimum={"per_year": 50}), HOME, days=31).summary.warnings
    assert "whole year's bill" in warning
