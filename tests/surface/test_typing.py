"""What a user's `mypy --strict` makes of the public interface."""

import ast
import inspect
import re
import subprocess
import sys
import typing
from dataclasses import fields

import pytest
from pydantic import BaseModel

import commonwatt
from commonwatt.planning.options import PlanKeywords, PlanOptions
from commonwatt.sizing import SizingRequest
from commonwatt.sizing.keywords import SizingKeywords
from commonwatt_plugins import models
from surface.listing import built_in_plugins, nested

SOUND = """
import numpy as np

import commonwatt
from commonwatt_plugins.models import Battery, Period, ProfilePV, ShiftableAppliance, TimeOfUse

from_dicts = commonwatt.Scenario(
    horizon={"start": "2025-07-01", "days": 1},
    pricing={"type": "flat", "price": 0.3},
    households=[{"name": "villa", "load": 1}],
)
home = commonwatt.Household(
    name="villa",
    load=np.ones(24),
    pv=ProfilePV(yield_={"per_day": [0.1]}, existing_kw=2),
    battery=Battery(existing_kwh=5),
    appliances=[ShiftableAppliance(profile_kw=[1, 2], weekdays=["tue"])],
)
s = commonwatt.Scenario(
    horizon=commonwatt.Horizon(start="2025-07-01", days=1),
    pricing=TimeOfUse(price=0.3, periods=[Period(window="00:00-05:00", price=0.1)]),
    households=[home],
)
version: str = commonwatt.__version__
cost: float = commonwatt.plan(s).total_cost
study = commonwatt.studies.compare(from_dicts, time_limit=30)
"""
MISTAKES = [
    "commonwatt.plann(s)",
    "commonwatt.size_home('meter.csv', prize=0.3)",
    "commonwatt.studies.compare(s, time_limt=3)",
    "commonwatt.Household(name='a', lode=1)",
    "Battery(existing_kw=5)",
]


def test_a_type_checker_accepts_what_runs_and_refuses_each_mistake(tmp_path):
    pytest.importorskip("mypy")
    program = SOUND + "commonwatt.size_home('meter.csv', pv='pv.csv', price=0.3)\n"
    (tmp_path / "program.py").write_text(program + "\n".join(MISTAKES), encoding="utf-8")
    command = [sys.executable, "-m", "mypy", "--strict", "--config-file=", "program.py"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    refused = {int(line) - program.count("\n") - 1 for line in re.findall(r"^program\.py:(\d+): error", said, re.M)}
    assert refused == set(range(len(MISTAKES))), said


def test_a_scenario_built_from_classes_plans():
    names = {}
    exec(SOUND, names)
    assert names["study"].tables["street"]["total_cost"].tolist()[:2] == pytest.approx([7.2, 7.2])
    assert 0 < names["cost"] < 7.2


@pytest.mark.parametrize("model", [commonwatt.Scenario, commonwatt.Household, commonwatt.Horizon])
def test_a_constructor_for_type_checkers_has_every_field(model):
    nodes = ast.walk(ast.parse(inspect.getsource(model)))
    written = next(node for node in nodes if getattr(node, "name", "") == "__init__").args
    required = {
        name.arg: default is None for name, default in zip(written.kwonlyargs, written.kw_defaults, strict=True)
    }
    assert required == {name: field.is_required() for name, field in model.model_fields.items()}


def test_the_typed_keywords_are_the_real_ones():
    assert {"meter", *typing.get_type_hints(SizingKeywords)} == set(SizingRequest.model_fields)
    keywords = list(inspect.signature(commonwatt.plan).parameters.values())[2:]
    assert {each.name: each.default for each in keywords} == {each.name: each.default for each in fields(PlanOptions)}
    assert {each.name for each in keywords} == set(PlanKeywords.__annotations__)


def test_every_built_in_model_and_its_parts_can_be_imported():
    plugins = built_in_plugins()
    kinds = ("appliance", "pv", "storage", "pricing", "sharing", "strategy", "controller")
    built_in = {cls for kind in kinds for cls in plugins.classes(kind).values()}
    parts = {part for cls in built_in for field in cls.model_fields.values() for part in nested(field.annotation)}
    wanted = {cls for cls in built_in | parts if issubclass(cls, BaseModel) and "plugins" in cls.__module__}
    assert wanted - {getattr(models, name) for name in models.__all__} == set()
