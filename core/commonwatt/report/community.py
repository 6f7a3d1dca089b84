"""A community's part of the report: who gains what, where the energy goes, and when it is shared."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.fields.timeline import Timeline
from commonwatt.home.model import FLOWS
from commonwatt.report import style
from commonwatt.report.blocks import MISSING, Column, Table, Tile
from commonwatt.report.style import Chart, axis, chart
from commonwatt.results.gains import Gains, gain_over_alone, gain_over_nothing
from commonwatt.results.summary import HouseholdSummary
from commonwatt.results.wording import money, money_decimals

if TYPE_CHECKING:
    from commonwatt.results.result import Result

_Figure = Callable[[Sequence[HouseholdSummary]], float | None]


def gain_tiles(result: Result, gains: Gains) -> list[Tile]:
    currency, shared_kwh = gains.summary.currency, gains.community.shared_kwh
    amounts = {
        ("Gain", "acting alone"): gains.over_alone,
        ("Saving", "buying nothing"): gains.over_nothing if gains.buys else None,
    }
    tiles = [
        Tile(label, money(amount, ""), currency, f"against {case}, over {gains.span}")
        for (label, case), amount in amounts.items()
        if amount is not None
    ]
    tiles.append(Tile("Energy shared", f"{shared_kwh:,.0f}", "kWh", f"in {gains.days}"))
    imported, exported = (_flow(result, name).sum() for name in ("import_kwh", "export_kwh"))
    if imported and exported:
        note = f"they meet {shared_kwh / imported:.0%} of the imports"
        tiles.append(Tile("Exports shared", f"{100 * shared_kwh / exported:.0f}", "%", note))
    return tiles


def gain_table(gains: Gains) -> Table:
    homes, currency, plants = gains.summary.households, gains.summary.currency, gains.community.plants
    columns, groups = [Column("Member", is_text=True)], [*([home] for home in homes), homes]
    rows = [*([home.name] for home in homes), ["Community"]]

    def add(title: str, unit: str, figure: _Figure, *, of_plants: bool = False) -> None:
        values = [
            None if each is not homes and each[0].name in plants and not of_plants else figure(each) for each in groups
        ]
        if known := [abs(value) for value in values if value is not None]:
            columns.append(Column(title, unit))
            for row, value in zip(rows, values, strict=True):
                row.append(MISSING if value is None else f"{value:z,.{money_decimals(max(known))}f}")

    add("Gain against acting alone", currency, gain_over_alone)
    if gains.buys:
        add("Saving against buying nothing", currency, gain_over_nothing)
    add("Cost in the community", currency, lambda each: sum(home.cost for home in each))
    if gains.over_alone is not None:
        add("Cost alone", currency, lambda each: sum(home.cost_alone or 0 for home in each))
    add("Shared in", "kWh", lambda each: sum(home.shared_in_kwh or 0 for home in each), of_plants=True)
    add("Shared out", "kWh", lambda each: sum(home.shared_out_kwh or 0 for home in each), of_plants=True)
    if keys := gains.community.keys:
        add("Key", "%", lambda each: 100 * sum(keys[home.name] for home in each), of_plants=True)
    note = "Alone, each member buys what suits it there, and nothing is shared."
    note += " Buying nothing, the members still share what they have." * gains.buys
    note += " A shared plant's costs and income are in its owners' rows, alone too." * bool(plants)
    return Table(columns, rows[:-1], rows[-1], note=note)


def community_charts(result: Result) -> dict[str, Chart]:
    timeline = Timeline(result.summary.horizon)
    months, month = np.unique(timeline.dates.astype("datetime64[M]")[timeline.day], return_inverse=True)
    labels = [f"{each.item():%b %Y}" for each in months]
    shared_kwh = result._street["shared_kwh"]
    by_hour = np.bincount(24 * month + timeline.minute // 60, shared_kwh, 24 * len(months)).reshape(-1, 24)
    return {"energy": _energy(result), "shared": _by_month_and_hour(labels, by_hour.astype(np.float64))}


def _flow(result: Result, name: str) -> Floats:
    return np.asarray(result._flows[FLOWS.index(name)])


def _energy(result: Result) -> Chart:
    """Two bars, each with three parts, which hold whatever batteries do."""
    shared, imports = float(result._street["shared_kwh"].sum()), _flow(result, "import_kwh")
    own = float(np.maximum(_flow(result, "demand_kwh") - imports, 0).sum())
    made, used = "Where own<br>energy goes", "Where energy<br>comes from"
    parts = (
        ("Used behind its own meter", style.SUN, {made: own, used: own}),
        ("Shared among members", style.PLAN, {made: shared, used: shared}),
        ("To the grid", "#f8dc9f", {made: float(_flow(result, "export_kwh").sum()) - shared}),
        ("From the grid", "#9db4d9", {used: float(imports.sum()) - shared}),
    )
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "x": [max(amount, 0) for amount in amounts.values()],
            "y": list(amounts),
            "marker": {"color": colour},
            "texttemplate": "%{x:,.0f}",
            "textposition": "inside",
            "insidetextanchor": "middle",
            "hovertemplate": "%{x:,.1f} kWh",
        }
        for name, colour, amounts in parts
    ]
    bars = axis(autorange="reversed", showgrid=False, ticklabelstandoff=6)
    return chart(traces, 230, barmode="stack", xaxis=axis("kWh"), yaxis=bars, bargap=0.3)


def _by_month_and_hour(months: list[str], shared_kwh: Floats) -> Chart:
    totals = {
        "type": "bar",
        "x": months,
        "y": shared_kwh.sum(axis=1).tolist(),
        "marker": {"color": style.PLAN},
        "hovertemplate": "%{y:,.1f} kWh in %{x}<extra></extra>",
    }
    cells = {
        "type": "heatmap",
        "x": months,
        "y": [f"{hour:02}:00" for hour in range(24)],
        "z": shared_kwh.T.round(3).tolist(),
        "yaxis": "y2",
        "zmin": 0,
        "zmax": float(shared_kwh.max()) or 1.0,
        "colorscale": [[0, "#f6f9f8"], [1, style.PLAN]],
        "colorbar": {"title": {"text": "kWh"}, "thickness": 10, "outlinewidth": 0, "len": 0.62, "y": 0.31},
        "hovertemplate": "%{z:,.1f} kWh in %{x}, in the hour from %{y}<extra></extra>",
    }
    top, bottom = style.panels(1, 2)
    return chart(
        [totals, cells],
        430,
        showlegend=False,
        xaxis=axis(type="category", anchor="y2", showgrid=False),
        yaxis=axis("kWh a month", domain=top),
        yaxis2=axis(type="category", domain=bottom, dtick=6, autorange="reversed", showgrid=False),
    )
