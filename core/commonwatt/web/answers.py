"""The library's results, laid out for the page."""

from __future__ import annotations

import json
from typing import Any

from commonwatt.members.gathering import Members
from commonwatt.reading.inspection import FileReport
from commonwatt.report.decision import Decision, buys
from commonwatt.results.gains import Gains
from commonwatt.results.result import Result
from commonwatt.results.study import Study
from commonwatt.results.wording import certainty, counted, last_day, money
from commonwatt.sizing import Advice
from commonwatt.web.messages import Answer, Table


def of_file(report: FileReport) -> Answer:
    figures = {
        "From": (report.start or "")[:10],
        "Until": last_day(report.end),
        "A reading every": report.step_minutes and f"{report.step_minutes:g} minutes",
        "In all": report.total_kwh and f"{report.total_kwh:,.0f} kWh",
        "Fed in": report.export_kwh and f"{report.export_kwh:,.0f} kWh",
        "Peak": report.peak_kw and f"{report.peak_kw:,.1f} kW",
    }
    return Answer(
        data=report.to_dict(),
        headline=f"{counted(report.readings, 'reading')} found",
        figures={label: text for label, text in figures.items() if text},
        cautions=report.warnings,
        tables=_profiles(report),
        notes={"How it was read": report.details},
    )


def _profiles(report: FileReport) -> list[Table]:
    if report._table is None or "kwh" not in (readings := report.to_pandas()):
        return []
    times: Any = readings.index
    days = readings["kwh"].tz_localize(None).resample("D").sum(min_count=1).round(3)
    hours = readings["kw"].groupby(times.hour).mean().reindex(range(24)).round(3)
    by_day: list[Any] = [[f"{day:%Y-%m-%d}", kwh] for day, kwh in days.items()]
    by_hour: list[Any] = [[f"{hour:02}:00", kw] for hour, kw in hours.items()]
    return [
        Table(title="Day by day", columns=["Day", "kWh"], rows=by_day, bars=1),
        Table(title="An average day", columns=["Hour", "kW"], rows=by_hour, bars=1),
    ]


def of_advice(advice: Advice) -> Answer:
    home, amount = advice._real_home, advice._money
    bill, before = home.yearly_bill or 0.0, home.yearly_bill_before
    figures, tables = {"Yearly bill": amount(bill)}, []
    if buys(home) and before is not None:
        figures = {"Costs now": amount(home.purchase_cost), "Saves each year": amount(before - bill)}
        if home.payback_years is not None:
            figures["Pays back in"] = f"{home.payback_years:.1f} years"
        if home.npv is not None:
            figures[f"Saving in {counted(advice.request.lifetime, 'year')}, after interest"] = amount(home.npv)
        rows: list[Any] = [["Today", before], ["With this purchase", bill]]
        tables = [
            Table(title=_in("Your yearly bill", advice.request.currency), columns=["", "Bill"], rows=rows, bars=1)
        ]
    return Answer(
        data=advice.to_dict(),
        headline=advice._answer(),
        cautions=[*advice.cautions, *(f"Made up: {one.note}" for one in advice.made_up)],
        figures=figures,
        tables=tables,
        notes={
            "The figures in full": [f"{label}: {text}" for label, text in advice._figures()],
            "How sure": list(advice._sureness()),
            "If the made-up inputs are off": list(advice._made_up()),
            "Warnings": advice.warnings,
            "Assumptions": advice.assumptions,
        },
    )


def of_plan(result: Result) -> Answer:
    planned, gains = _purchases(result), Gains.of(result.summary)
    return planned if gains is None else _with_gains(planned, gains)


def _purchases(result: Result) -> Answer:
    summary = result.summary
    decision = Decision(summary)
    table = Table(
        title=_in(f"Each home over {decision.span}", summary.currency),
        columns=["Home", "Saving", "Cost", "PV, kW", "Battery, kWh"],
        rows=[[home.name, home.saving, home.cost, home.pv_kw, home.battery_kwh] for home in summary.households],
        bars=1,
    )
    return Answer(
        data=summary.model_dump(mode="json"),
        headline=decision.headline(),
        lead=decision.explanation(),
        figures={"Total cost": money(summary.total_cost, summary.currency), "Peak": f"{summary.peak_kw:,.1f} kW"},
        tables=[table],
        notes={"How sure": [certainty(summary)], "Warnings": summary.warnings},
    )


def _with_gains(planned: Answer, gained_by: Gains) -> Answer:
    summary, community, span = gained_by.summary, gained_by.community, gained_by.span
    rows: list[Any] = []
    for home in summary.households:
        if home.name not in community.plants:
            gain = None if home.cost_alone is None else home.cost_alone - home.cost
            rows.append([home.name, gain, home.cost_alone, home.cost, home.shared_in_kwh, home.shared_out_kwh])
    headline, alone = planned.headline, community.total_cost_alone
    if alone is not None:
        gained = alone - summary.total_cost
        amount = money(abs(gained), summary.currency)
        headline = f"Together the members {'gain' if gained >= -0.005 else 'lose'} {amount} over {span}."
    gains = Table(
        title=_in(f"Who gains what over {span}", summary.currency),
        columns=["Member", "Gain", "Cost alone", "Cost together", "kWh received", "kWh given"],
        rows=rows,
        bars=1,
    )
    return Answer(
        data=planned.data,
        headline=headline,
        lead=f"A gain is against the best that the member could do alone. {planned.headline}.",
        cautions=[gained_by.caution] if gained_by.caution and alone is not None else [],
        figures={"Shared": f"{community.shared_kwh:,.0f} kWh in {counted(summary.horizon.days or 0, 'day')}"}
        | planned.figures,
        tables=[gains, *(planned.tables if gained_by.buys else [])],
        notes=planned.notes,
    )


def of_community(members: Members, result: Result) -> Answer:
    planned = of_plan(result)
    read = Table(
        title=f"What was read, for {counted(result.summary.horizon.days or 0, 'day')}",
        columns=["Member", "kWh drawn", "kWh fed in", "Unit", "Column"],
        rows=[[one.name, one.import_kwh, one.export_kwh, one.unit, one.column] for one in members.read],
    )
    changes = {
        "data": {**planned.data, "members": members.to_dict()},
        "cautions": [*planned.cautions, *(f"{file} was left out: {why}" for file, why in members.unused.items())],
        "tables": [*planned.tables, read],
        "notes": {"Assumptions": members.notes, **planned.notes},
    }
    return planned.model_copy(update=changes)


def of_comparison(study: Study) -> Answer:
    data = json.loads(study.to_json())
    homes = data["tables"]["households"]
    columns = [name.replace("_", " ").replace("nash", "self-interest").capitalize() for name in homes[0]]
    rows = [list(home.values()) for home in homes]
    return Answer(
        data=data,
        headline=study.findings[0],
        lead=" ".join(study.findings[1:]),
        tables=[Table(title=_in("What each home pays", study.currency), columns=columns, rows=rows)],
        notes={"How sure": [certainty(each.summary) for each in study.plans.values()], "Warnings": [*study.warnings]},
    )


def _in(title: str, currency: str) -> str:
    return f"{title}, in {currency}" if currency else title
