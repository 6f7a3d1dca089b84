"""What each member would pay outside its community."""

from __future__ import annotations

from dataclasses import replace

from commonwatt.planning.agent import Agent
from commonwatt.planning.strategy import Strategy
from commonwatt.planning.street import Street
from commonwatt.registry import installed_plugins


def costs_alone(street: Street) -> list[float]:
    """Each home looks to itself, on its own tariff, with nothing shared and no feeder. It leaves the homes no plan."""
    assert street.community is not None
    selfish: Strategy = installed_plugins().find("strategy", "nash")()
    apart = replace(street, community=None)
    selfish.run(apart)
    costs: list[float] = street.community.passed_to_owners(apart.costs()).tolist()
    street.map(_forget)
    return costs


def _forget(agent: Agent) -> None:
    agent.forget_plan()
