"""A study as a page, as a figure and in a notebook."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from commonwatt.report.assumptions import FORESIGHT, assumptions, brief
from commonwatt.report.blocks import MISSING, Column, Table
from commonwatt.report.packing import pack
from commonwatt.report.rendering import render, render_page
from commonwatt.report.study_charts import rows_of, study_chart
from commonwatt.report.style import as_figure
from commonwatt.results.wording import percent_at_most

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from commonwatt.results.study import Study

_MOST_ROWS = 20_000
_KINDS = {
    "front": "The Pareto front",
    "peak_front": "Cost against peak",
    "sweep": "Sweep",
    "compare": "Self-interest and cooperation",
    "split": "Splitting the community's cost",
    "verify": "Check of a saved plan",
}
_TABLES = {
    "front": "Plans on the front",
    "nash": "The Nash point",
    "sweep": "By value",
    "households": "By home",
    "street": "The whole street",
    "groups": "Groups that might leave",
}
_MONEY = "money"
_COLUMNS = {
    "household": ("Home", ""),
    "home_cost": ("The home's cost", _MONEY),
    "others_cost": ("The others' cost", _MONEY),
    "total_cost": ("Total cost", _MONEY),
    "cost": ("Cost", _MONEY),
    "cost_per_peak_kw": ("Price per kW of peak", _MONEY),
    "buying_nothing": ("Buying nothing", _MONEY),
    "nash": ("Each for itself", _MONEY),
    "cooperation": ("Cooperating", _MONEY),
    "payment_received": ("Side payment received", _MONEY),
    "after_payments": ("After side payments", _MONEY),
    "without_payments": ("Plan that needs no payments", _MONEY),
    "cost_alone": ("Acting alone", _MONEY),
    "cost_as_billed": ("As billed", _MONEY),
    "cost_after_split": ("After the split", _MONEY),
    "gain": ("Gain", _MONEY),
    "sampling_error": ("Sampling error", _MONEY),
    "cost_in_community": ("Pays after the split", _MONEY),
    "cost_if_it_leaves": ("Pays if it leaves", _MONEY),
    "gain_by_leaving": ("Gain by leaving", _MONEY),
    "saved_cost": ("Saved cost", _MONEY),
    "recomputed_cost": ("Recomputed cost", _MONEY),
    "peak_kw": ("Peak import", "kW"),
    "pv_kw": ("PV", "kW"),
    "pv_bought_kw": ("PV bought", "kW"),
    "battery_kwh": ("Battery", "kWh"),
    "battery_bought_kwh": ("Battery bought", "kWh"),
    "gap": ("Gap at most", ""),
}


def study_html(study: Study) -> str:
    """The whole page, which works offline."""
    drawing, caption = study_chart(study)
    return render_page(
        "study.html",
        title=study.name or "Study",
        subtitle=_KINDS.get(study.kind, study.kind),
        findings=study.findings,
        has_failed=study.details.get("passed") is False,
        packed=pack({"study": drawing}),
        caption=caption,
        tables=_tables(study),
        assumptions=_assumptions(study),
        warnings=study.warnings,
    )


def study_figure(study: Study) -> Figure:
    """The page's chart."""
    return as_figure(study_chart(study)[0])


def study_fragment(study: Study) -> str:
    """The findings and tables, as HTML for a notebook."""
    title = f"{study.name or 'Study'}: {study.kind}"
    tables = _tables(study)
    return render("fragment.html", title=title, sentences=study.findings, tables=tables, warnings=study.warnings)


def _assumptions(study: Study) -> dict[str, str]:
    if study.plans:
        known = assumptions(next(iter(study.plans.values())).summary)
        return {label: text for label, text in known.items() if label not in ("Behaviour", "Method")}
    strategy = {"Method": f"Strategy {study.details['strategy']}."} if "strategy" in study.details else {}
    costs = "Costs are bills plus purchases, at present value if the scenario has a finance section."
    return {"Money": costs, **study.details.get("inputs", {}), "Foresight": FORESIGHT, **strategy}


def _tables(study: Study) -> list[Table]:
    tables = []
    for name, frame in study.tables.items():
        if not (rows := rows_of(study, name, _MOST_ROWS)):
            continue
        columns: list[Column] = []
        for key in rows[0]:
            title, unit = _COLUMNS.get(key, (key.replace("_", " ").capitalize(), ""))
            is_text = not columns or key == "household"
            columns.append(Column(title, study.currency if unit == _MONEY else unit, is_text))
        notes = []
        if len(frame) > len(rows):
            notes.append(f"These are the first {len(rows):,} of {len(frame):,} rows. The saved table has them all.")
        if "gap" in rows[0]:
            notes.append("The gap is a proven limit on how far a plan is from the optimum, or from an equilibrium.")
        cells = [[_cell(key, value) for key, value in row.items()] for row in rows]
        tables.append(Table(columns, cells, title=_TABLES.get(name, name), note=" ".join(notes)))
    return tables


def _cell(column: str, value: Any) -> str:
    if value is None:
        return MISSING
    if column == "gap":
        return percent_at_most(value)
    if column == "feasible":
        return "yes" if value else "no"
    if column in ("status", "plan"):
        return str(value).replace("_", " ")
    return f"{value:z,.2f}" if _COLUMNS.get(column, ("", ""))[1] else brief(value)
