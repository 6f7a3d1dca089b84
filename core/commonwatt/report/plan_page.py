"""The report of one plan, and its short form for a notebook."""

from __future__ import annotations

from typing import TYPE_CHECKING

from commonwatt.report import search_charts, time_charts
from commonwatt.report.assumptions import assumptions, period
from commonwatt.report.clock import Clock
from commonwatt.report.community import community_charts, gain_table, gain_tiles
from commonwatt.report.decision import Decision
from commonwatt.report.outage_chart import has_outages, outage_chart
from commonwatt.report.packing import pack
from commonwatt.report.rendering import render, render_page
from commonwatt.results.gains import Gains
from commonwatt.results.outages import outage_sentences
from commonwatt.results.wording import certainty, counted

if TYPE_CHECKING:
    from commonwatt.results.result import Result

MOST_STEPS = 366 * 288
"""A year of five-minute steps."""
MOST_HOMES = 200
MOST_DATA_BYTES = 4_000_000
"""With Plotly's 5 MB, the page then stays under 10 MB."""


def plan_html(result: Result) -> str:
    summary = result.summary
    clock, decision = Clock(summary.horizon, MOST_STEPS), Decision(summary)
    advice = summary.details.get("advice", {})
    charts = {"street": time_charts.street_chart(result, clock)}
    if len(summary.households) > 1:
        charts["street-year"] = time_charts.year_chart(result, clock, None)
    if (sizes := search_charts.sizes_chart(summary))["data"]:
        charts["sizes"] = sizes
    if len(summary.history) > 1 and (convergence := search_charts.convergence_chart(summary))["data"]:
        charts["convergence"] = convergence
    if has_outages(result):
        charts["outages"] = outage_chart(result, clock, None)
    if gains := Gains.of(summary):
        charts |= community_charts(result)
    packed, table, members = pack(charts), decision.table(), gains and gain_table(gains)
    room_bytes = MOST_DATA_BYTES - len(packed) - len(table.packed) - (len(members.packed) if members else 0)
    homes = _pack_homes(result, clock, decision, room_bytes)
    return render_page(
        "plan.html",
        title=gains.title if gains else summary.name or "Plan",
        subtitle=f"{counted(len(gains.members), 'member') if gains else counted(len(summary.households), 'home')}"
        f" · {period(summary.horizon)}",
        summary=summary,
        decision=decision,
        table=table,
        gains=gains,
        gain_tiles=gains and gain_tiles(result, gains),
        gain_table=members,
        certainty=certainty(summary),
        outages=list(outage_sentences(summary)),
        cautions=advice.get("cautions", []),
        sureness=advice.get("how_sure", []),
        is_proven=summary.status in ("optimal", "equilibrium"),
        has_comparison=time_charts.has_comparison(result),
        has_appliances=any(result._appliances[home] for home in homes),
        gives_back=any(time_charts.gives_back(result, home) for home in homes),
        clock=clock,
        charts=list(charts),
        packed=packed,
        homes=homes,
        assumptions=assumptions(summary),
        warnings=summary.warnings,
        most_lines=search_charts.MOST_LINES,
    )


def plan_fragment(result: Result) -> str:
    summary, decision = result.summary, Decision(result.summary)
    gains = Gains.of(summary)
    opening = [" ".join([f"{gains.headline()}.", *gains.sentences()])] if gains else []
    return render(
        "fragment.html",
        title=f"{gains.title if gains else summary.name or 'Plan'}: {summary.strategy}",
        sentences=[*opening, f"{decision.headline()}. {decision.explanation()}", certainty(summary)],
        tables=[gain_table(gains), decision.table()] if gains else [decision.table()],
        warnings=summary.warnings,
    )


def _pack_homes(result: Result, clock: Clock, decision: Decision, room_bytes: int) -> dict[int, str]:
    """The charts of as many homes as fit, the largest buyers first. The first of them is shown on opening."""
    homes, packed = result.summary.households, {}
    for home in sorted(range(len(homes)), key=lambda home: -round(homes[home].purchase_cost, 2))[:MOST_HOMES]:
        text = pack(
            {
                "flows": time_charts.home_chart(result, clock, home),
                "appliances": time_charts.appliance_chart(result, clock, home),
                "home-year": time_charts.year_chart(result, clock, home),
            }
        )
        room_bytes -= len(text) + len(decision.story(homes[home]))
        if room_bytes < 0:
            break
        packed[home] = text
    return packed
