"""Enters a community's books in its members' accounts, and writes their monthly statements."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.community.books import Books, Community
from commonwatt.results.account import Account
from commonwatt.results.community import CommunitySummary, PlantSummary, Statement

_MONEY = ("bills", "running_costs", "purchases", "grants", "later_purchases", "horizon_bill", "horizon_running_costs")


@dataclass(frozen=True, eq=False)
class SettledCommunity:
    accounts: list[Account]
    """With shared energy billed, and each plant's money passed to its owners."""
    traces: list[dict[str, Floats]]
    """Each member's shared energy, and its key if that changes."""
    bought_kwh: Floats
    """What all members buy from their suppliers."""
    shared_kwh: Floats
    summary: CommunitySummary

    def with_proof(
        self, series: Mapping[str, Floats], community: Community, alone: Sequence[float] | None
    ) -> CommunitySummary:
        """The summary, with what the strategy's prices and the homes' costs alone add to it."""
        changes: dict[str, float | None] = {"total_cost_alone": None if alone is None else sum(alone)}
        if community.feeder is not None and "feeder_price" in series:
            worth = series["feeder_price"] * community.context.discount * community.context.timeline.step_hours
            for way, sign in (("import", 1), ("export", -1)):
                if getattr(community.feeder, f"max_{way}_kw") is not None:
                    changes[f"feeder_{way}_worth_per_kw"] = float(np.maximum(sign * worth, 0).sum())
        return self.summary.model_copy(update=changes)


def settle_community(
    community: Community,
    accounts: Sequence[Account],
    import_kwh: Floats,
    export_kwh: Floats,
    keys: Floats | None = None,
) -> SettledCommunity:
    """`accounts` bill each home's whole meter by its own tariff. `keys` is as in `Community.settle`."""
    books, names = community.settle(import_kwh, export_kwh, keys), community.names
    shared = [
        replace(account, bills=float(community.context.discount @ bill), horizon_bill=float(bill.sum()))
        for account, bill in zip(accounts, books.bills, strict=True)
    ]
    series = {"shared_in_kwh": books.shared_in_kwh, "shared_out_kwh": books.shared_out_kwh} if community.rule else {}
    constant_keys = None
    if books.keys is not None and books.keys.shape[1] > 1:
        series["key"] = books.keys
    elif books.keys is not None:
        constant_keys = dict(zip(names, books.keys[:, 0].tolist(), strict=True))
    net_kw = (import_kwh - export_kwh).sum(axis=0) / community.context.timeline.step_hours
    summary = CommunitySummary(
        rule=community.rule.type if community.rule else None,
        shared_kwh=float(books.shared_in_kwh.sum()),
        total_cost_alone=None,
        keys=constant_keys,
        keys_are_chosen=community.terms.chooses_keys,
        plants={
            names[plant]: PlantSummary(
                owners={name: share for name, share in zip(names, shares.tolist(), strict=True) if share},
                cost=shared[plant].cost,
                purchase_cost=shared[plant].purchases,
            )
            for plant, shares in community.owners.items()
        },
        feeder_peak_import_kw=max(float(net_kw.max()), 0.0),
        feeder_peak_export_kw=max(float(-net_kw.min()), 0.0),
        feeder_import_worth_per_kw=None,
        feeder_export_worth_per_kw=None,
        statements=_statements(community, books, import_kwh, export_kwh) if community.rule else [],
    )
    traces = [{label: rows[member] for label, rows in series.items()} for member in range(len(names))]
    return SettledCommunity(
        _passed_on(community, shared), traces, books.bought_kwh, books.shared_in_kwh.sum(axis=0), summary
    )


def _passed_on(community: Community, accounts: list[Account]) -> list[Account]:
    if not community.owners:
        return accounts
    money = community.passed_to_owners(np.array([[getattr(account, key) for key in _MONEY] for account in accounts]))
    passed = []
    for member, account in enumerate(accounts):
        payments = [] if member in community.owners else list(account.payments_by_year)
        for plant, shares in community.owners.items():
            payments += [(year, float(shares[member] * paid)) for year, paid in accounts[plant].payments_by_year]
        amounts: dict[str, Any] = dict(zip(_MONEY, money[member].tolist(), strict=True))
        passed.append(replace(account, payments_by_year=payments, **amounts))
    return passed


def _statements(community: Community, books: Books, import_kwh: Floats, export_kwh: Floats) -> list[Statement]:
    timeline = community.context.timeline
    months, firsts = np.unique(timeline.dates.astype("datetime64[M]")[timeline.day], return_index=True)

    def monthly(rows: Floats) -> Floats:
        return np.asarray(np.add.reduceat(rows, firsts, axis=1))

    imported, exported, own_bill = monthly(import_kwh), monthly(export_kwh), monthly(books.bills)
    received, given, bill = (
        monthly(books.shared_in_kwh),
        monthly(books.shared_out_kwh),
        community.passed_to_owners(own_bill),
    )
    columns = {
        "import_kwh": imported,
        "export_kwh": exported,
        "shared_in_kwh": received,
        "shared_out_kwh": given,
        "bought_kwh": np.maximum(imported - community.terms.changes_bills * received, 0),
        "sold_kwh": np.maximum(exported - community.terms.changes_bills * given, 0),
        "supplier_bill": monthly(books.supplier_bills),
        "fees": monthly(books.fees),
        "paid_to_members": monthly(np.maximum(books.payments, 0)),
        "received": monthly(np.maximum(-books.payments, 0)),
        "plant_income": own_bill - bill,
        "bill": bill,
        "bill_without_community": community.passed_to_owners(monthly(books.bills_without)),
    }
    return [
        Statement(month=str(month), household=name, **{key: float(rows[member, n]) for key, rows in columns.items()})
        for member, name in enumerate(community.names)
        for n, month in enumerate(months)
    ]
