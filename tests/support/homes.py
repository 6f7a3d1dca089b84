"""Small homes whose best plans can be worked out on paper."""

import commonwatt

NOON = [0.0] * 10 + [1.0] * 4 + [0.0] * 10
YEARS = {"lifetime_years": 10, "interest_rate": 0.05}
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}
CHEAP_NIGHT = {"type": "time_of_use", "price": 0.3, "periods": [{"window": "00:00-06:00", "price": 0.1}]}


def scenario(home, **sections):
    return commonwatt.Scenario.model_validate(
        {
            "horizon": {"start": "2023-06-01", "days": 1},
            "finance": YEARS,
            "pricing": {"type": "time_of_use", "price": 0.3},
            "households": [{"name": "home", "load": 1, **home}],
            **sections,
        }
    )


def planned(home, **sections):
    return commonwatt.plan(scenario(home, **sections), gap=1e-7)


def figures(home, **sections):
    return planned(home, **sections).summary.households[0]


def annuity(rate, years=10, growth=0.0):
    return sum((1 + growth) ** (year - 1) / (1 + rate) ** year for year in range(1, years + 1))
