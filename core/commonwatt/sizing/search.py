"""Sizes one home, and tries the answer against the questions that a buyer would ask next."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

from pydantic import ValidationError

from commonwatt.errors import CancelledError, CommonwattError, Fault, InputError, SolverError, suggest
from commonwatt.fields.series import FileSeries, Series
from commonwatt.home.context import errors_under
from commonwatt.output import input_files
from commonwatt.planning.planner import plan
from commonwatt.planning.replaying.replay import prepare_replay
from commonwatt.planning.run import Progress, Run
from commonwatt.reading import stamped
from commonwatt.registry import PluginManager, installed_plugins
from commonwatt.results.result import Result
from commonwatt.results.summary import HouseholdSummary
from commonwatt.scenario.model import Scenario
from commonwatt.sizing import caveats
from commonwatt.sizing.advice import Advice, Checks, break_even_share, is_bought
from commonwatt.sizing.costs import Costs, Sizes
from commonwatt.sizing.firmness import Firmness
from commonwatt.sizing.keywords import SizingKeywords
from commonwatt.sizing.made_up import made_up_inputs
from commonwatt.sizing.meter import inspect_series, survey_meter
from commonwatt.sizing.realism import Trial, controller_of
from commonwatt.sizing.request import SizingRequest
from commonwatt.sizing.sunshine import DEFAULT_TILT, survey_sunshine
from commonwatt.solving.backend import CancelSignal

_FINEST_CHECKED_MINUTES = 15
_SMALL_BATTERY_KWH = 1.0
_PURCHASE_KEYS = ("cost_per_kw", "cost_per_kwh", "fixed_cost", "panel_kw", "module_kwh", "max_kw", "max_kwh")
_HOME = ("households", 0)
_REQUEST_KEYS: dict[tuple[str | int, ...], str] = {
    (*_HOME, "load", "yearly_kwh"): "yearly_kwh",
    (*_HOME, "load"): "meter",
    (*_HOME, "pv", "existing_exports"): "exports",
    (*_HOME, "pv", "yearly_yield"): "yearly_yield",
    (*_HOME, "pv", "latitude"): "location",
    (*_HOME, "pv", "yield"): "pv",
    (*_HOME, "pv", "weather"): "weather",
    (*_HOME, "pv", "tilt"): "tilt",
    (*_HOME, "pv"): "",
    ("pricing", "price"): "price_file",
    ("horizon", "timezone"): "timezone",
    ("horizon", "step_minutes"): "step_minutes",
}


def size_home(
    meter: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | dict[str, Any] | FileSeries | None = None,
    *,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: CancelSignal | None = None,
    plugins: PluginManager | None = None,
    **keys: Unpack[SizingKeywords],
) -> Advice:
    """Advise one home on PV and a battery.

    Args:
        meter: Its meter file: a path, the paths of its parts, or a mapping of `file` and the reader's keys, as `pv`
            and `price_file` may be. Without one, give `yearly_kwh`.
        time_limit: Seconds for each search. Setting it lifts the default limit on effort.
        progress: Called from time to time.
        cancel: Once it is set, the best advice so far is returned.
        plugins: The default is every installed plugin.
        keys: The fields of `SizingRequest`. `price` or `price_file` is needed. New panels need `pv`, `weather`, or
            `location` with `yearly_yield` or `online`.
    """
    plugins = plugins or installed_plugins()
    with _in_the_buyers_terms():
        given, readings = survey_meter({"meter": meter, **keys}, plugins)
        request = SizingRequest.model_validate(given)
        controller = controller_of(request, plugins)
        sunshine = survey_sunshine(request, plugins)
        solve = partial(
            plan, online=request.online, time_limit=time_limit, progress=progress, cancel=cancel, plugins=plugins
        )
        price, price_warnings = _import_price(request, plugins)
        study = _Study(request, sunshine.tilt, price, plugins, solve, sunshine.site)
        assumed = list(sunshine.assumptions)
        try:
            result = study.run(study.keys())
        except InputError as error:
            # Only the PV model can tell whether the weather file brings a tilt of its own.
            if request.tilt is not None or not any(fault.key[-1:] == ("tilt",) for fault in error.faults):
                raise
            study = replace(study, tilt=DEFAULT_TILT)
            assumed.append(f"The panels are tilted by {DEFAULT_TILT:g} degrees (`tilt`).")
            result = study.run(study.keys())
        warnings = [*sunshine.warnings, *caveats.warnings(request, result, readings), *price_warnings]
        scenario, run = study.scenario(study.keys()), Run.starting_now(None, time_limit, 0, progress, cancel)
        trial = Trial(request, prepare_replay(scenario, plugins, Run(), is_quiet=True), controller, plugins, run)
        ideal = result
        result, real = trial.advised(ideal, warnings.append)
        home, firmness = result.summary.households[0], None
        checks = Checks(break_even_share(request, home))
        meter_minutes = readings.step_minutes if readings else None
        with _left_out_if_stopped(warnings):
            checks = replace(checks, **study.weigh_battery(home, trial.costs))
        with _left_out_if_stopped(warnings):
            firmness = Firmness.of(Sizes(home.pv_kw, home.battery_kwh), trial.costs, request)
        with _left_out_if_stopped(warnings):
            checks = replace(checks, **study.replay_finely(meter_minutes, home))
        use, *defaults = caveats.assumptions(request, result)
        cautions = list(caveats.cautions(request, result, readings))
        result = replace(result, _inputs=input_files(request))
        made_up = list(made_up_inputs(request, ideal, study.run_with, warnings.append))
        assumptions = [use, *assumed, *defaults]
        return Advice(request, scenario, result, checks, cautions, assumptions, warnings, made_up, real, firmness)


@contextmanager
def _left_out_if_stopped(warnings: list[str]) -> Iterator[None]:
    try:
        yield
    except (CancelledError, SolverError) as error:
        warnings.append(f"A check of the advice was left out: {error}")


@dataclass(frozen=True)
class _Study:
    request: SizingRequest
    tilt: float | None
    price: Series | None
    plugins: PluginManager
    solve: Callable[[Scenario], Result]
    pv_site: tuple[float, float] | None

    def keys(self, **changes: Any) -> dict[str, Any]:
        keys = self.request.model_copy(update=changes)._scenario_keys(self.tilt, self.price)
        if self.request.yearly_kwh and (place := self.request.location or self.pv_site):
            keys["households"][0]["load"]["hemisphere"] = "south" if place[0] < 0 else "north"
        return keys

    def run_with(self, part: str, changes: dict[str, Any]) -> Result:
        keys = self.keys()
        keys["households"][0][part] |= changes
        return self.run(keys)

    def scenario(self, keys: dict[str, Any]) -> Scenario:
        return Scenario.model_validate(keys, context={"plugins": self.plugins})

    def run(self, keys: dict[str, Any]) -> Result:
        return self.solve(self.scenario(keys))

    def owning(self, pv_kw: float, battery_kwh: float, **changes: Any) -> HouseholdSummary:
        """The home with this equipment already installed."""
        keys = self.keys(**changes)
        home = keys["households"][0]
        for part, owned in (("pv", {"existing_kw": pv_kw}), ("battery", {"existing_kwh": battery_kwh})):
            if part in home:
                dropped = (*_PURCHASE_KEYS, "life_years")
                home[part] = {key: value for key, value in home[part].items() if key not in dropped} | owned
        return self.run(keys).summary.households[0]

    def weigh_battery(self, home: HouseholdSummary, costs: Costs) -> dict[str, Any]:
        request = self.request
        if is_bought(home.battery_kwh):
            alone = self.run(self.keys(max_battery_kwh=0)) if is_bought(home.pv_kw) else None
            return {"npv_without_battery": alone and alone.summary.households[0].npv}
        if not request.max_battery_kwh or home.yearly_bill is None:
            return {}
        kwh = request.module_kwh or min(_SMALL_BATTERY_KWH, request.max_battery_kwh)
        loss = costs(Sizes(home.pv_kw, kwh)) - costs(Sizes(home.pv_kw, 0.0))
        cost = request.battery_cost - loss / kwh / request._times_battery_is_paid
        return {"break_even_battery_cost": cost if cost >= 1 else None}

    def replay_finely(self, meter_minutes: float | None, home: HouseholdSummary) -> dict[str, Any]:
        """Longer steps hide the brief peaks that PV cannot cover, which flatters it."""
        minutes = max(int(meter_minutes or 60), _FINEST_CHECKED_MINUTES)
        bought = is_bought(home.pv_kw) or is_bought(home.battery_kwh)
        if not bought or minutes >= self.request.step_minutes or 60 % minutes:
            return {}
        after, before = (
            self.owning(*sizes, step_minutes=minutes).yearly_bill or 0.0
            for sizes in ((home.pv_kw, home.battery_kwh), (0.0, 0.0))
        )
        return {"fine_step_minutes": minutes, "fine_yearly_saving": before - after}


def _import_price(request: SizingRequest, plugins: PluginManager) -> tuple[Series | None, list[str]]:
    """The price of a kWh, and the warnings of a file that had to be read here to add fees to it."""
    if not (request.price_file and request.price):
        return request.price_file or request.price, []
    report = inspect_series(request.price_file, "price_file", plugins)
    with errors_under("price_file"):
        table = report.to_pandas()
        if "price_per_kwh" not in table:
            raise InputError("no prices were found. Set `column`, or `unit: EUR/kWh`", file=report.file)
        # On a plain clock, the hour that repeats in autumn gets the mean of its two prices.
        prices = stamped((table["price_per_kwh"].groupby(level=0).mean() + request.price).round(9))
    warnings = [f"{request.price_file.file}: {warning}" for warning in report.warnings]
    return prices.model_copy(update={"max_gap_hours": request.price_file.max_gap_hours}), warnings


@contextmanager
def _in_the_buyers_terms() -> Iterator[None]:
    """Name the request's keys in errors, since the buyer has seen no scenario."""
    try:
        yield
    except ValidationError as error:
        raise InputError([_renamed(fault) for one in error.errors() for fault in _faults(one)]) from None
    except CommonwattError as error:
        raise type(error)([_renamed(fault) for fault in error.faults]) from error.__cause__


def _faults(error: Any) -> list[Fault]:
    if error["type"] == "extra_forbidden":
        known = SizingRequest.model_fields if len(error["loc"]) == 1 else FileSeries.model_fields
        return [Fault(f"there is no such key. {suggest(str(error['loc'][-1]), known)}", error["loc"])]
    if error["type"] == "less_than" and error["loc"] in (("interest",), ("price_growth",)):
        return [Fault("this is a fraction. Write 4% as 0.04", error["loc"])]
    return [Fault(line, error["loc"]) for line in error["msg"].removeprefix("Value error, ").splitlines()]


def _renamed(fault: Fault) -> Fault:
    message = fault.message.removeprefix("home 'home': ").removeprefix("home 'home', pv: ")
    for prefix, name in _REQUEST_KEYS.items():
        if fault.key[: len(prefix)] == prefix:
            return replace(fault, key=(name, *fault.key[len(prefix) :]) if name else (), message=message)
    # The meter file is first read for the horizon, and its faults then have bare keys.
    of_the_meter = fault.file and fault.key and fault.key[0] in FileSeries.model_fields
    return replace(fault, key=("meter", *fault.key)) if of_the_meter else fault
