"""A plan over time: the street's load and price, and each home's flows, appliances and year."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.fields.window import MINUTES_PER_DAY
from commonwatt.home.model import FLOWS
from commonwatt.report import style
from commonwatt.report.clock import Clock
from commonwatt.report.style import Chart, Trace, axis, chart, literal, panels

if TYPE_CHECKING:
    from commonwatt.results.result import Result

_NEGLIGIBLE_KWH = 1e-4
_DAYS_NAMED = 4
_BRIGHT = [colour for colour in style.SERIES if colour != style.MUTED]
_AREAS = (
    ("pv_kwh", "PV", style.SUN, 1),
    ("discharge_kwh", "From battery", style.BATTERY, 1),
    ("shared_in_kwh", "From members", style.PLAN, 1),
    ("import_kwh", "From grid", "#9db4d9", 1),
    ("charge_kwh", "To battery", "#a9dcd4", -1),
    ("shared_out_kwh", "To members", "#5fa39b", -1),
    ("export_kwh", "To grid", "#f8dc9f", -1),
)


def has_comparison(result: Result) -> bool:
    """Whether the street that buys nothing is known, and differs from the plan."""
    street = result._street
    return "import_kw_before" in street and not np.allclose(street["import_kw"], street["import_kw_before"], atol=1e-4)


def gives_back(result: Result, home: int) -> bool:
    return any(energy_kwh.min() < -_NEGLIGIBLE_KWH for energy_kwh in result._appliances[home].values())


def street_chart(result: Result, clock: Clock) -> Chart:
    street, currency = result._street, result.summary.currency
    cases = [("", "With the plan", style.PLAN)]
    if has_comparison(result):
        cases.insert(0, ("_before", "Buying nothing", style.BEFORE))
    price_unit = f"{currency}/kWh" if currency else "per kWh"
    traces: list[Trace] = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": name,
            "legendgroup": name,
            "showlegend": on == "y",
            "yaxis": on,
            "line": {"color": colour, "width": 1.5, "shape": "hv"},
            "hovertemplate": f"%{{y}} {literal(unit)}",
            **({"fill": "tozeroy", "fillcolor": _faint(colour)} if on == "y" else {}),
            **clock.stairs(street[series + suffix]),
        }
        for series, on, unit in (("import_kw", "y", "kW"), ("price", "y2", price_unit))
        for suffix, name, colour in cases
    ]
    if "shared_kwh" in street:
        traces.append(
            {
                "type": "scatter",
                "mode": "lines",
                "name": "Not met by members",
                "line": {"color": "#4a6fb0", "width": 1.5, "shape": "hv"},
                "hovertemplate": "%{y} kW",
                **clock.stairs(street["import_kw"] - street["shared_kwh"] / clock.step_hours),
            }
        )
    busiest = int(np.nanargmax(clock.fold(street["import_kw" + cases[0][0]]))) // clock.per_day
    upper, lower = panels(3, 2)
    return chart(
        traces,
        400,
        hovermode="x unified",
        xaxis=clock.time_axis(busiest, anchor="y2"),
        yaxis=axis("Import (kW)", domain=upper, fixedrange=True, rangemode="tozero"),
        yaxis2=axis(style.with_unit("Price", price_unit), domain=lower, fixedrange=True, rangemode="tozero"),
    )


def home_chart(result: Result, clock: Clock, home: int) -> Chart:
    flows = dict(zip(FLOWS, result._flows[:, home], strict=True))
    for shared, metered in (("shared_in_kwh", "import_kwh"), ("shared_out_kwh", "export_kwh")):
        flows[shared] = result._traces[home].get(shared, np.zeros_like(flows[metered]))
        flows[metered] = flows[metered] - flows[shared]
    line = {"type": "scatter", "mode": "lines", "hovertemplate": "%{y} kW"}
    traces: list[Trace] = [
        {
            **line,
            "name": "PV and wind" if flow == "pv_kwh" and "wind_kw" in result.summary.households[home].sizes else name,
            "stackgroup": "sources" if sign > 0 else "uses",
            "fillcolor": colour,
            "line": {"width": 0, "color": colour, "shape": "hv"},
            **clock.stairs(sign * flows[flow] / clock.step_hours),
        }
        for flow, name, colour, sign in _AREAS
        if flows[flow].max() > _NEGLIGIBLE_KWH
    ]
    demand = clock.stairs(flows["demand_kwh"] / clock.step_hours)
    traces.append({**line, "name": "Demand", "line": {"color": style.INK, "width": 1.2, "shape": "hv"}, **demand})
    day, power = _middling_day(result, clock, home), axis("Power (kW)", fixedrange=True, rangemode="tozero")
    if flows["stored_kwh"].max() <= _NEGLIGIBLE_KWH:
        return chart(traces, 320, hovermode="x unified", xaxis=clock.time_axis(day), yaxis=power, showlegend=True)
    stored = {
        **line,
        "name": "Stored",
        "showlegend": False,
        "yaxis": "y2",
        "fill": "tozeroy",
        "fillcolor": _faint(style.BATTERY),
        "line": {"color": style.PLAN, "width": 1.5},
        "hovertemplate": "%{y} kWh",
        "connectgaps": True,
        "y": clock.fold(flows["stored_kwh"]),
        **clock.positions(1),
    }
    upper, lower = panels(3, 1)
    capacity_kwh = max(result.summary.households[home].battery_kwh, float(flows["stored_kwh"].max()))
    return chart(
        [*traces, stored],
        430,
        hovermode="x unified",
        xaxis=clock.time_axis(day, anchor="y2"),
        yaxis=power | {"domain": upper},
        yaxis2=axis("Battery (kWh)", domain=lower, fixedrange=True, range=[0, 1.05 * capacity_kwh]),
    )


def appliance_chart(result: Result, clock: Clock, home: int) -> Chart:
    appliances = result._appliances[home]
    if not appliances:
        return style.notice("This home lists no appliances.")
    traces: list[Trace] = []
    for row, (name, energy_kwh) in enumerate(appliances.items()):
        power_kw = clock.fold(energy_kwh / clock.step_hours)
        most_kw, colour = float(np.nanmax(np.abs(power_kw))) or 1.0, _BRIGHT[row % len(_BRIGHT)]
        traces.append(
            {
                "type": "heatmap",
                "name": literal(name),
                "z": np.where(np.abs(power_kw) * clock.step_hours > _NEGLIGIBLE_KWH, power_kw, np.nan)[np.newaxis],
                "y": [row, row + 0.48],
                "zmin": -most_kw,
                "zmax": most_kw,
                # Power given back, as by a car, is dark.
                "colorscale": [[0, style.INK], [0.4999, style.RULE], [0.5, _faint(colour)], [1, colour]],
                "showscale": False,
                "hoverongaps": False,
                "hovertemplate": "%{z} kW around %{x}",
                **clock.positions(0.5),
            }
        )
    # Names stand above their rows, so that the time axis lines up with that of the flows.
    place = {"xref": "paper", "x": 0, "xanchor": "left", "yanchor": "bottom", "showarrow": False}
    names = [{**place, "y": row, "text": literal(name, 40)} for row, name in enumerate(appliances)]
    band = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "layer": "below", "line": {"width": 0}}
    bands = [{**band, "y0": row, "y1": row + 0.48, "fillcolor": "rgba(23,40,43,0.04)"} for row in range(len(names))]
    rows = axis(range=[len(appliances) - 0.4, -0.5], fixedrange=True, visible=False)
    time = clock.time_axis(_middling_day(result, clock, home), showgrid=True)
    return chart(traces, 60 + 40 * len(appliances), xaxis=time, yaxis=rows, annotations=names, shapes=bands)


def year_chart(result: Result, clock: Clock, home: int | None) -> Chart:
    """Import less export, by day and time of day, for a home or the whole street."""
    homes = slice(None) if home is None else slice(home, home + 1)
    bought, sold = (result._flows[FLOWS.index(flow), homes].sum(axis=0) for flow in ("import_kwh", "export_kwh"))
    net_kw = clock.by_day((bought - sold) / clock.step_hours).T
    lowest, highest = min(float(np.nanmin(net_kw)), 0), max(float(np.nanmax(net_kw)), _NEGLIGIBLE_KWH)
    zero = -lowest / (highest - lowest)
    exports = [[0, "#d98a06"], [zero / 2, "#f5c662"]] if zero else []
    colours = [*exports, [zero, "#f7f8f5"], [zero + 0.4 * (1 - zero), "#7f9fd0"], [1, "#172f5c"]]
    return day_map(clock, net_kw, "kW", zmin=lowest, zmax=highest, colorscale=colours)


def day_map(clock: Clock, values: Floats, unit: str, **colouring: object) -> Chart:
    """A column for each day, and a row for each time of day."""
    cells = {
        "type": "heatmap",
        "z": values,
        "x0": clock.stamp(MINUTES_PER_DAY / 2),
        "dx": MINUTES_PER_DAY * 60_000,
        # The time of day is a date axis too, so that it reads 18:30 and not 18.5.
        "y0": clock.stamp(clock.step_minutes / 2),
        "dy": clock.step_minutes * 60_000,
        **colouring,
        "colorbar": {"title": {"text": unit}, "thickness": 10, "outlinewidth": 0, "xpad": 4},
        "hoverongaps": False,
        "hovertemplate": "%{z} " + unit + " on %{x|%a %-d %b %Y}, around %{y|%H:%M}<extra></extra>",
    }
    formats = [{"dtickrange": [None, 2e9], "value": "%-d %b"}, {"dtickrange": [2e9, None], "value": "%b\n%Y"}]
    days = axis(type="date", showgrid=False, tickangle=0, tickformatstops=formats)
    if clock.days <= _DAYS_NAMED:
        days |= {"tick0": cells["x0"], "dtick": cells["dx"]}
    hours = axis(type="date", tickformat="%H:%M", dtick=6 * 3_600_000, autorange="reversed", showgrid=False)
    return chart([cells], 280, xaxis=days, yaxis=hours)


def _middling_day(result: Result, clock: Clock, home: int) -> int:
    """The middle of the week whose PV output is the median, so that the first view flatters nothing."""
    daily = np.nansum(clock.by_day(result._flows[FLOWS.index("pv_kwh"), home]), axis=1)
    if clock.days < 7 or not daily.any():
        return 0
    weekly = np.convolve(daily, np.ones(7), "valid")
    return int(np.argsort(weekly)[len(weekly) // 2]) + 3


def _faint(colour: str) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},0.2)"
