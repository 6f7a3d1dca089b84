"""The report's charts as Plotly figures, for `Result.plot_...`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from commonwatt.report import search_charts, time_charts
from commonwatt.report.clock import Clock
from commonwatt.report.outage_chart import outage_chart
from commonwatt.report.style import as_figure

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from commonwatt.results.result import Result


def street(result: Result) -> Figure:
    return as_figure(time_charts.street_chart(result, Clock(result.summary.horizon)))


def home(result: Result, place: int) -> Figure:
    return as_figure(time_charts.home_chart(result, Clock(result.summary.horizon), place))


def appliances(result: Result, place: int) -> Figure:
    return as_figure(time_charts.appliance_chart(result, Clock(result.summary.horizon), place))


def year(result: Result, place: int | None) -> Figure:
    return as_figure(time_charts.year_chart(result, Clock(result.summary.horizon), place))


def outages(result: Result, place: int | None) -> Figure:
    return as_figure(outage_chart(result, Clock(result.summary.horizon), place))


def sizes(result: Result) -> Figure:
    return as_figure(search_charts.sizes_chart(result.summary))


def convergence(result: Result) -> Figure:
    return as_figure(search_charts.convergence_chart(result.summary))
