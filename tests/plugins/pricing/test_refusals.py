"""A tariff that makes no sense is refused, with its key."""

import numpy as np
import pytest

import commonwatt
from plugins.pricing.support import combined, flat, plan

RAMP = np.arange(24.0)
STREET = {"type": "load_dependent"}


def tiered(*tiers):
    return {"type": "tiered", "tiers": list(tiers)}


@pytest.mark.parametrize(
    ("pricing", "words"),
    [
        (flat(1, periods=[{"price": 2}]), "say when"),
        (flat(1, periods=[{"window": "01:00-02:00"}]), "give the period a `price`"),
        (
            combined(flat(1, periods=[{"months": [6], "price": 2}, {"weekdays": ["sun"], "price": 3}])),
            "pricing.parts[0].periods[1].window: it overlaps",
        ),
        (tiered({"up_to_kwh": 5, "price": 1}), "End with a tier that has no limit"),
        (tiered({"price": 1}, {"price": 2}), "needs a limit"),
        (tiered({"up_to_kwh": 5, "price": 1}, {"up_to_kwh": 4, "price": 1}, {"price": 2}), "needs a limit above"),
        (tiered({"up_to_kwh": 5, "price": 1}, {"price": 2, "months": [1]}), "in month 2"),
        (tiered({"up_to_kwh": 5, "up_to_kwh_per_day": 1, "price": 1}, {"price": 2}), "not both"),
        ({"type": "demand_charge"}, "`price_per_kw` or `tiers`"),
        ({"type": "demand_charge", "price_per_kw": -1}, "pricing.price_per_kw"),
        ({"type": "demand_charge", "price_per_kw": 1, "interval_minutes": 15}, "Set `horizon.step_minutes` to 15"),
        ({"type": "standing_charge"}, "give `per_day`"),
        ({"type": "net_metering"}, "give `price` or `tiers`"),
        (combined(), "pricing.parts"),
        (combined({"type": "tierd"}), "Did you mean 'tiered'"),
        (combined(STREET | {"alpha": 1}, minimum={"per_month": 5}), "depends on other homes"),
        (combined(flat(1), minimum={"per_month": 5, "per_year": 90}), "for a month or for a year"),
        (STREET, "exactly one of `alpha`"),
        (STREET | {"alpha": 1, "typical_price": 1}, "exactly one of `alpha`"),
        (STREET | {"alpha": -1}, "pricing.alpha: it is negative"),
        (STREET | {"typical_price": 0.1, "base": 0.2}, "pricing.typical_price: it is below `base`"),
        (STREET | {"fit": {"price": RAMP, "load": 2}}, "pricing.fit.load: it never varies"),
        (STREET | {"fit": {"price": -RAMP, "load": RAMP}}, "do not rise with this load"),
    ],
)
def test_refusal(pricing, words):
    with pytest.raises(commonwatt.InputError) as refusal:
        plan(pricing, {"load": 1})
    assert words in str(refusal.value)


def test_a_street_without_demand_has_no_typical_price():
    with pytest.raises(commonwatt.InputError, match="no demand"):
        plan(STREET | {"typical_price": 0.3}, {})


def test_a_poor_fit_is_a_warning():
    result = plan(STREET | {"fit": {"price": RAMP % 2 + RAMP / 100, "load": RAMP}}, {"load": 1})
    assert any("weak guide" in warning for warning in result.summary.warnings)
