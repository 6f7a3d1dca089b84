"""How the plan was found, and how much hangs on its sizes."""

from __future__ import annotations

from itertools import islice

from commonwatt.report import style
from commonwatt.report.style import Chart, Trace, axis, chart, literal, steady_range, with_unit
from commonwatt.results.summary import Summary

EQUIPMENT = {"pv_kw": ("PV", "kW"), "battery_kwh": ("Battery", "kWh")}
MOST_LINES = len(style.SERIES)


def sizes_chart(summary: Summary) -> Chart:
    curves = summary.details.get("size_curves") or []
    kinds = [kind for kind in EQUIPMENT if any(curve["equipment"] == kind for curve in curves)]
    if not kinds:
        return style.notice("No size curves: nothing is bought,<br>or the plan was made without size_curves=True.")
    names = list(dict.fromkeys(curve["household"] for curve in curves))
    traces: list[Trace] = []
    listed: set[int] = set()
    for curve in curves:
        home, unit = names.index(curve["household"]), EQUIPMENT[curve["equipment"]][1]
        colour = style.SERIES[home % MOST_LINES]
        shared = {
            "type": "scatter",
            "name": literal(curve["household"], 24),
            "legendgroup": str(home),
            "xaxis": "x2" if kinds.index(curve["equipment"]) else "x",
        }
        line = {
            "mode": "lines",
            "x": list(curve["sizes"]),
            "y": list(curve["extra_costs"]),
            "line": {"color": colour, "width": 2},
            "showlegend": home not in listed,
            "hovertemplate": f"%{{x:,.2f}} {unit} costs %{{y:,.2f}} {literal(summary.currency)} more",
        }
        dot = {
            "mode": "markers",
            "x": [curve["chosen"]],
            "y": [0],
            "marker": {"color": colour, "size": 10, "line": {"color": "white", "width": 1.5}},
            "showlegend": False,
            "cliponaxis": False,
            "hovertemplate": f"Chosen: %{{x:,.2f}} {unit}",
        }
        traces += [shared | line, shared | dot]
        listed.add(home)
    domains = [[0, 0.47], [0.53, 1]] if len(kinds) == 2 else [[0, 1]]
    sizes = {
        key: axis(with_unit(*EQUIPMENT[kind]), domain=domain, anchor="y", zeroline=False)
        for key, kind, domain in zip(("xaxis", "xaxis2"), kinds, domains, strict=False)
    }
    return chart(traces, 340, yaxis=axis(with_unit("Extra cost", summary.currency)), showlegend=True, **sizes)


def convergence_chart(summary: Summary) -> Chart:
    rows = [row for row in summary.history if "objective" in row]
    if not rows:
        return style.notice("The strategy recorded no iterations.")
    iterations = [row.get("iteration", count) for count, row in enumerate(rows, 1)]
    line = {"type": "scatter", "mode": "lines+markers" if len(rows) <= 60 else "lines", "x": iterations}
    traces: list[Trace] = [
        {
            **line,
            "name": "Objective",
            "showlegend": False,
            "y": [row["objective"] for row in rows],
            "text": [literal(row.get("stage", "")) for row in rows],
            "line": {"color": style.INK},
            "hovertemplate": "%{y:,.8~r} %{text}",
        }
    ]
    axes = [axis(with_unit("Objective", summary.currency), **steady_range(traces[0]["y"]))]
    if names := list(islice(rows[-1].get("costs") or {}, MOST_LINES)):
        axes.append(axis(with_unit("Cost", summary.currency)))
        for name, colour in zip(names, style.SERIES, strict=False):
            costs = [(row.get("costs") or {}).get(name) for row in rows]
            traces.append({**line, "name": literal(name, 24), "y": costs, "yaxis": "y2", "line": {"color": colour}})
    # A step of zero has no place on a logarithmic axis.
    if any(steps := [row.get("step") or None for row in rows]):
        axes.append(axis("Step", type="log", tickformat=".0e", nticks=5, hoverformat=".3~g"))
        look = {"name": "Step", "showlegend": False, "line": {"color": style.MUTED}}
        traces.append({**line, **look, "y": steps, "yaxis": f"y{len(axes)}"})
    keys = ("yaxis", "yaxis2", "yaxis3")
    domains = style.panels(*[1] * len(axes))
    stacked = {key: each | {"domain": domain} for key, each, domain in zip(keys, axes, domains, strict=False)}
    ticks = {"dtick": 1} if len(rows) <= 10 else {}
    along = axis("Iteration", anchor=f"y{len(axes)}" if len(axes) > 1 else "y", zeroline=False, **ticks)
    return chart(traces, 120 + 130 * len(axes), hovermode="x unified", xaxis=along, **stacked)
