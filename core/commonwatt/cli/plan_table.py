"""A plan as the terminal shows it."""

from __future__ import annotations

from commonwatt.cli.console import print_table, say
from commonwatt.results.gains import Gains, gain_over_alone, gain_over_nothing
from commonwatt.results.outages import outage_sentences
from commonwatt.results.summary import HouseholdSummary, Summary
from commonwatt.results.wording import certainty, counted, size_label

_MOST_ROWS = 30
_LEAST_AMOUNT = 0.005


def print_plan(summary: Summary, *, had_full_effort: bool = False) -> None:
    homes, money = summary.households, f" ({summary.currency})" if summary.currency else ""
    replayed = summary.details.get("replay")
    under = f", under {replayed['controller']}" if replayed else ""
    gains = Gains.of(summary)
    say(f"{gains.title if gains else summary.name or 'Plan'}: {summary.strategy}{under}\n")
    if gains:
        _print_gains(gains, money)
    bought = (key for home in homes for key, size in home.sizes_bought.items() if size >= _LEAST_AMOUNT)
    others = list(dict.fromkeys(bought))
    rows = [_row(home.name, [home], others, home.peak_import_kw) for home in homes[:_MOST_ROWS]]
    if len(homes) > _MOST_ROWS:
        rows.append(_row(f"{len(homes) - _MOST_ROWS} more", homes[_MOST_ROWS:], others, None))
    if len(homes) > 1:
        rows.append(_row("Community" if gains else "Street", homes, others, summary.peak_kw))
    sizes = ["Buys PV (kW)", "Buys battery (kWh)", *("Buys {} ({})".format(*size_label(key)) for key in others)]
    print_table(["Home", *sizes, f"Cost{money}", f"Saving{money}", "Peak (kW)"], rows)
    say()
    say("Cost is bills plus purchases" + (", at present value." if summary.finance else "."))
    if summary.community and summary.community.plants:
        say("A shared plant's costs and income are in its owners' rows.")
    if (grants := sum(home.grants for home in homes)) >= _LEAST_AMOUNT:
        say(f"Grants of {grants:,.2f} are taken off.")
    if summary.peak_kw_before is not None and any(home.purchase_cost for home in homes):
        whole = "community" if gains else "street" if len(homes) > 1 else "home"
        say(f"Savings are against a {whole} that buys nothing, whose peak is {summary.peak_kw_before:,.2f} kW.")
    if curtailing := [home for home in homes if (home.curtailed_kwh or 0) >= _LEAST_AMOUNT]:
        say(_curtailment(curtailing, summary.horizon.days or 0))
    for sentence in outage_sentences(summary):
        say(sentence)
    say(certainty(summary))
    if replayed:
        for note in replayed["notes"]:
            say(note)
    elif summary.status == "feasible" and summary.stopped_by is None:
        say(_more_proof(summary, had_full_effort))


def _more_proof(summary: Summary, had_full_effort: bool) -> str:
    if summary.community and summary.community.keys_are_chosen and summary.community.keys is not None:
        return "The gap is measured against keys that may change in every step, so more time may not close it."
    if had_full_effort:
        return "It ended by itself, so more time would not tighten the gap. The manual's Limits page says why."
    return "To tighten the gap, give --gap or --time-limit."


def _print_gains(gains: Gains, money: str) -> None:
    def row(label: str, homes: list[HouseholdSummary]) -> list[str]:
        members = [home for home in homes if home.name not in gains.community.plants]
        amounts = gain_over_alone(members), gain_over_nothing(members)
        shared = (sum(getattr(home, flow) or 0 for home in homes) for flow in ("shared_in_kwh", "shared_out_kwh"))
        return [label, *("-" if each is None else f"{each:z,.2f}" for each in amounts), *map(_amount, shared)]

    homes = gains.summary.households
    rows = [row(home.name, [home]) for home in homes[:_MOST_ROWS]]
    if len(homes) > _MOST_ROWS:
        rows.append(row(f"{len(homes) - _MOST_ROWS} more", homes[_MOST_ROWS:]))
    against = [f"Gain against\nacting alone{money}", f"Saving against\nbuying nothing{money}"]
    say("\n".join([f"{gains.headline()}.", *gains.sentences(), *gains.feeder(), ""]))
    print_table(["Member", *against, "Shared in\n(kWh)", "Shared out\n(kWh)"], [*rows, row("Community", homes)])
    say()


def _curtailment(homes: list[HouseholdSummary], days: int) -> str:
    most = max(homes, key=lambda home: home.curtailed_kwh or 0)
    where = f"at '{most.name}'" if len(homes) == 1 else f"at {len(homes):,} homes, most at '{most.name}'"
    total_kwh = sum(home.curtailed_kwh or 0 for home in homes)
    source = "PV and wind" if any("wind_kw" in home.sizes for home in homes) else "PV"
    return f"{total_kwh:,.2f} kWh of {source} output is curtailed in {counted(days, 'day')}, {where}."


def _row(label: str, homes: list[HouseholdSummary], others: list[str], peak_kw: float | None) -> list[str]:
    savings = [home.saving for home in homes if home.saving is not None]
    return [
        label,
        _amount(sum(home.pv_bought_kw for home in homes)),
        _amount(sum(home.battery_bought_kwh for home in homes)),
        *(_amount(sum(home.sizes_bought.get(key, 0.0) for home in homes)) for key in others),
        f"{sum(home.cost for home in homes):z,.2f}",
        f"{sum(savings):z,.2f}" if savings else "n/a",
        "" if peak_kw is None else f"{peak_kw:,.2f}",
    ]


def _amount(size: float) -> str:
    return f"{size:,.2f}" if size >= _LEAST_AMOUNT else "-"
