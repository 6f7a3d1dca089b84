"""A chart for each kind of study, with the caption that says how to read it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from commonwatt.report import style
from commonwatt.report.assumptions import brief
from commonwatt.report.style import Chart, Trace, axis, chart, literal, steady_range, with_unit
from commonwatt.results.wording import percent_at_most

if TYPE_CHECKING:
    from commonwatt.results.study import Study

Row = dict[str, Any]
_MOST_HOMES = 15
_DOTS = "Each dot is a plan, and is hollow unless proven optimal."


def study_chart(study: Study) -> tuple[Chart, str]:
    draw: dict[str, Callable[[Study], tuple[Chart, str]]] = {
        "front": _front,
        "peak_front": _peak_front,
        "sweep": _sweep,
        "compare": _compare,
        "split": _split,
        "verify": _verify,
    }
    return draw[study.kind](study) if study.kind in draw else (style.notice("This study has no chart."), "")


def rows_of(study: Study, table: str, most: int | None = None) -> list[Row]:
    """A table's rows in plain values, with None for a missing one."""
    frame = study.tables[table].iloc[:most]
    return [
        {str(key): value for key, value in row.items()}
        for row in frame.astype(object).where(frame.notna(), None).to_dict("records")
    ]


def _front(study: Study) -> tuple[Chart, str]:
    titles = [with_unit(f"Cost of {literal(study.details[side], 24)}", study.currency) for side in ("home", "others")]
    drawing = _trade_off(study, ("home_cost", "others_cost"), titles, ("weight", "Weight"))
    return drawing, f"{_DOTS} Those below and to the left of the Nash point are better for both sides."


def _peak_front(study: Study) -> tuple[Chart, str]:
    titles = ["Peak import (kW)", with_unit("Total cost", study.currency)]
    drawing = _trade_off(study, ("peak_kw", "total_cost"), titles, ("cost_per_peak_kw", "Price per kW of peak"))
    return drawing, f"{_DOTS} The steeper the line, the more it costs to lower the peak further."


def _trade_off(study: Study, keys: tuple[str, str], titles: list[str], knob: tuple[str, str]) -> Chart:
    points, nash = sorted(rows_of(study, "front"), key=lambda row: row[keys[0]]), rows_of(study, "nash")

    def trace(rows: list[Row], **look: Any) -> Trace:
        x, y = ([row[key] for row in rows] for key in keys)
        hover = f"{titles[0]}: %{{x}}<br>{titles[1]}: %{{y}}<br>%{{text}}<extra></extra>"
        return {"type": "scatter", "x": x, "y": y, "hovertemplate": hover, **look}

    front = trace(
        points,
        name="Cooperating",
        mode="lines+markers",
        text=[f"{knob[1]}: {row[knob[0]]:,.4g}<br>{_proof(row)}" for row in points],
        line={"color": style.PLAN, "width": 1.5, "dash": "dot"},
        marker={"size": 9, "symbol": ["circle" if row["status"] == "optimal" else "circle-open" for row in points]},
    )
    game = trace(
        nash,
        name="Nash point: each home for itself",
        mode="markers",
        text=[_proof(row) for row in nash],
        marker={"color": style.ALERT, "size": 13, "symbol": "diamond"},
    )
    x, y = (
        axis(title, zeroline=False, **steady_range(row[key] for row in points + nash))
        for title, key in zip(titles, keys, strict=True)
    )
    return chart([front, game], 420, xaxis=x, yaxis=y, showlegend=True)


def _proof(row: Row) -> str:
    gap = "" if row["gap"] is None else f", gap at most {percent_at_most(row['gap'])}"
    return literal(f"{row['status'].replace('_', ' ').capitalize()}{gap}")


def _sweep(study: Study) -> tuple[Chart, str]:
    rows = rows_of(study, "sweep")
    along = axis(literal(" and ".join(study.details["keys"]), 44), zeroline=False)
    if is_numeric := all(type(row["value"]) in (int, float) for row in rows):
        rows.sort(key=lambda row: row["value"])
        places = [row["value"] for row in rows]
    else:
        places = list(range(len(rows)))
        along |= {"tickvals": places, "ticktext": [literal(brief(row["value"]), 16) for row in rows]}
    lines = [
        ("pv_bought_kw", "PV bought", "kW", style.SERIES[1]),
        ("battery_bought_kwh", "Battery bought", "kWh", style.BATTERY),
    ]
    lines = [line for line in lines if any(round(row[line[0]] or 0, 2) for row in rows)]
    lines.append(("total_cost", "Total cost", study.currency, style.INK))
    traces: list[Trace] = []
    axes: dict[str, Any] = {}
    for (key, name, unit, colour), domain, suffix in zip(
        lines, style.panels(*[1] * len(lines)), ("", "2", "3"), strict=False
    ):
        values = [row[key] for row in rows]
        traces.append(
            {
                "type": "scatter",
                "mode": "lines+markers" if is_numeric else "markers",
                "name": name,
                "x": places,
                "y": values,
                "yaxis": f"y{suffix}",
                "line": {"color": colour},
                "marker": {"size": 8},
                "cliponaxis": False,
                "hovertemplate": f"%{{y:,.2f}} {literal(unit)}",
            }
        )
        scale = steady_range(values) if key == "total_cost" else {"rangemode": "tozero"}
        axes[f"yaxis{suffix}"] = axis(with_unit(name, unit), domain=domain, **scale)
    along["anchor"] = traces[-1]["yaxis"]
    drawing = chart(traces, 120 + 140 * len(lines), hovermode="x unified", showlegend=False, xaxis=along, **axes)
    return drawing, "Each dot is a plan, summed over the homes. A value without a dot has no plan."


def _compare(study: Study) -> tuple[Chart, str]:
    rows = rows_of(study, "households")
    bars = [
        ("buying_nothing", "Buying nothing", style.BEFORE),
        ("nash", "Each for itself (Nash)", style.SERIES[1]),
        ("cooperation", "Cooperating", style.PLAN),
    ]
    drawing, which = _bars(study, rows, bars, lambda row: abs(row["nash"] - row.get("cooperation", row["nash"])))
    return drawing, f"Each home's bills plus purchases, before any side payments.{which}"


def _split(study: Study) -> tuple[Chart, str]:
    bars = [
        ("cost_alone", "Acting alone", style.BEFORE),
        ("cost_as_billed", "As the rule bills it", style.SERIES[1]),
        ("cost_after_split", "After the split", style.PLAN),
    ]
    drawing, which = _bars(study, rows_of(study, "households"), bars, lambda row: abs(row["gain"]))
    return drawing, f"Each member's bills plus purchases. Side payments lead from the second bar to the third.{which}"


def _verify(study: Study) -> tuple[Chart, str]:
    def doubt(row: Row) -> float:
        recomputed = row["recomputed_cost"]
        return float(not row["feasible"] if recomputed is None else abs(row["saved_cost"] - recomputed))

    rows = rows_of(study, "households")
    bars = [("saved_cost", "Saved", style.BEFORE), ("recomputed_cost", "Recomputed", style.PLAN)]
    drawing, which = _bars(study, rows, bars, doubt)
    if any(row["recomputed_cost"] is None for row in rows):
        return drawing, f"Costs are not recomputed for a plan that breaks its constraints.{which}"
    return drawing, f"Each home's cost as it was saved, and as worked out afresh from its schedule.{which}"


def _bars(
    study: Study, rows: list[Row], bars: Sequence[tuple[str, str, str]], difference: Callable[[Row], float]
) -> tuple[Chart, str]:
    """Costs by home, and a sentence if only the homes with the largest differences are drawn."""
    which = ""
    if len(rows) > _MOST_HOMES:
        which = f" The chart has {_MOST_HOMES} of the {len(rows):,} homes: those whose costs differ most."
        rows = sorted(rows, key=difference, reverse=True)[:_MOST_HOMES]
    places = list(range(len(rows)))
    traces: list[Trace] = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "x": [row[key] for row in rows],
            "y": places,
            "marker": {"color": colour},
            "customdata": [literal(row["household"]) for row in rows],
            "hovertemplate": f"%{{customdata}}: %{{x:,.2f}} {literal(study.currency)}",
        }
        for key, name, colour in bars
        if any(row.get(key) is not None for row in rows)
    ]
    homes = axis(
        tickvals=places,
        ticktext=[literal(row["household"], 14) for row in rows],
        autorange="reversed",
        showgrid=False,
        zeroline=False,
        ticklabelstandoff=6,
    )
    height = 150 + len(rows) * (14 + 11 * len(traces))
    costs = axis(with_unit("Cost", study.currency))
    return chart(traces, height, xaxis=costs, yaxis=homes, bargap=0.3, showlegend=True), which
