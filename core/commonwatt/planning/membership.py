"""Forms a scenario's community: who shares by which rule, and who owns what."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.community.books import Community
from commonwatt.community.rule import SharingTerms
from commonwatt.community.tariffs import Tariffs
from commonwatt.errors import BackendError, InputError, suggest
from commonwatt.home.assembly import Recipe
from commonwatt.home.context import Context, errors_under
from commonwatt.planning.strategy import Strategy
from commonwatt.scenario.model import Scenario

_ROUNDING = 1e-6


def ties(scenario: Scenario) -> dict[str, tuple[str | int, ...]]:
    """The words of `Strategy.couplings` that the scenario calls for, each with the key that does."""
    found: dict[str, tuple[str | int, ...]] = {}
    for index, household in enumerate(scenario.households):
        if household.owners is not None:
            found.setdefault("sharing", ("households", index, "owners"))
    return found | {word: (word,) for word in ("sharing", "feeder") if getattr(scenario, word) is not None}


def check_ties(scenario: Scenario, strategy: Strategy) -> None:
    for word, key in ties(scenario).items():
        if word not in strategy.couplings:
            message = f"the {strategy.name} strategy cannot treat `{key[-1]}`. Use pareto or nash, or leave it out"
            raise BackendError(message, key=key)


def form_community(scenario: Scenario, context: Context, recipes: Sequence[Recipe]) -> Community | None:
    """None for homes that meet at most in their price."""
    if not ties(scenario):
        return None
    homes, terms = scenario.households, SharingTerms()
    names = [home.name for home in homes]
    owners = {index: _shares(scenario, index) for index, home in enumerate(homes) if home.owners is not None}
    # A plant that cannot charge would waste its key.
    takers = np.array([home.owners is None or home.battery is not None for home in homes])
    equal_keys = takers / takers.sum()
    if scenario.sharing is not None:
        with errors_under("sharing"):
            terms = scenario.sharing.terms(context, dict(zip(names, equal_keys.tolist(), strict=True)))
    tariffs = Tariffs.of(recipes)
    community = Community(names, context, scenario.sharing, terms, tariffs, scenario.feeder, owners, equal_keys)
    if not community.is_priced_by_the_kwh:
        kinds = " or ".join(dict.fromkeys(f"`{each.pricing.type}`" for each in community.tariffs.not_by_the_kwh()))
        context.warn(
            f"Under this {kinds} tariff, what a shared kWh saves depends on the rest of the bill. The bills are exact, "
            "but the plan values shared energy at the tariff's first price, so no gap is proved."
        )
    return community


def _shares(scenario: Scenario, plant: int) -> Floats:
    homes, key = scenario.households, ("households", plant, "owners")
    if homes[plant].load is not None or homes[plant].appliances:
        raise InputError(
            "a shared plant has no `load` and no `appliances`. Make them a household of their own", key=key
        )
    places = {home.name: place for place, home in enumerate(homes)}
    shares = np.zeros(len(homes))
    for name, share in (homes[plant].owners or {}).items():
        if name not in places:
            raise InputError(f"no household is named '{name}'. {suggest(name, places)}", key=(*key, name))
        if homes[places[name]].owners is not None:
            raise InputError(f"'{name}' is a shared plant itself. Name its owners instead", key=(*key, name))
        shares[places[name]] = share
    if abs(shares.sum() - 1) > _ROUNDING * len(homes):
        raise InputError(f"the owners' shares sum to {shares.sum():.7g}, and must sum to 1. Mend them", key=key)
    return np.asarray(shares / shares.sum())
