"""Lists the public surface: names, parameters, members, keys, flags and hooks. Run it to write current.txt again."""

import dataclasses
import importlib
import inspect
import pkgutil
from pathlib import Path

import typer
from pydantic import BaseModel

import commonwatt
import commonwatt_plugins
from commonwatt import hookspecs
from commonwatt.cli import make_app

MODULES = [
    "commonwatt",
    *(f"commonwatt.{name}" for name in ("plugin", "reading", "sizing", "studies", "testing")),
    "commonwatt_plugins.models",
]
DEEP_PATHS = ["commonwatt_plugins.backends.scip.ScipBackend", "commonwatt_plugins.backends.banded.native.load"]
KINDS = ["appliance", "pv", "storage", "pricing", "strategy", "backend", "reader", "sharing", "controller"]


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("commonwatt")


def parameters(function):
    """A positional parameter has its place in front, and a required one a `!` behind."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield "*" if each.kind == each.VAR_POSITIONAL else "**"
        elif not each.name.startswith("_"):
            position = "" if each.kind == each.KEYWORD_ONLY else f"{place}:"
            yield f"{position}{each.name}{'!' * (each.default is each.empty)}"


def keys(model):
    return [f"{field.alias or name}{'!' * field.is_required()}" for name, field in model.model_fields.items()]


def described(name, thing):
    if inspect.isfunction(thing):
        yield name, list(parameters(thing))
    elif not (inspect.isclass(thing) and is_ours(thing)):
        yield name, []
    else:
        own = {key for base in thing.__mro__ if is_ours(base) for key in vars(base)}
        members = sorted(key for key in own if not key.startswith(("_", "model_", "test_", "pytestmark")))
        fields = keys(thing) if issubclass(thing, BaseModel) else []
        if dataclasses.is_dataclass(thing):
            fields = [field.name for field in dataclasses.fields(thing) if not field.name.startswith("_")]
        yield name, list(dict.fromkeys([*fields, *members]))
        for member in members + ["__init__"] * ("__init__" in own):
            # An older pytest leaves a fixture looking like a method.
            if inspect.isfunction(method := getattr(thing, member, None)) and not hasattr(method, "__pytest_wrapped__"):
                yield f"{name}.{member}", list(parameters(method))


def commands(name, command):
    flags = [(each.opts + each.secondary_opts, each.required) for each in command.params]
    yield name, [f"{flag}{'!' * required}" for spellings, required in flags for flag in spellings]
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(f"{name}/{word}", inner)


def nested(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in getattr(annotation, "__args__", ()):
        yield from nested(argument)


def scenario_keys(name, model):
    yield name, keys(model)
    for key, field in model.model_fields.items():
        for part in nested(field.annotation):
            # Series and pluggable parts are listed once, under their own names.
            if "type" not in part.model_fields and not part.__module__.endswith("series"):
                yield from scenario_keys(f"{name}/{field.alias or key}", part)


def built_in_plugins():
    families = pkgutil.iter_modules(commonwatt_plugins.__path__, "commonwatt_plugins.")
    modules = [importlib.import_module(family.name) for family in families]
    return commonwatt.PluginManager(*(module for module in modules if hasattr(module, "hookimpl")), installed=False)


def surface():
    found = {}
    for module in (importlib.import_module(name) for name in MODULES):
        for name in module.__all__:
            is_model = module.__name__.endswith("models")  # its keys are listed by type, below
            found.update(described(f"{module.__name__}.{name}", None if is_model else getattr(module, name)))
    for path in DEEP_PATHS:
        found.update(described(path, pkgutil.resolve_name(path)))
    found["hooks"] = [name for name in vars(hookspecs) if name.startswith("register_")]
    found.update(commands("command", typer.main.get_command(make_app())))
    plugins = built_in_plugins()
    for kind in KINDS:
        for name, cls in plugins.classes(kind).items():
            found.update(scenario_keys(f"{kind}/{name}", cls) if issubclass(cls, BaseModel) else {f"{kind}/{name}": []})
    found.update(scenario_keys("scenario", commonwatt.Scenario))
    return found


def read(name):
    lines = Path(__file__).with_name(name).read_text(encoding="utf-8").splitlines()
    return {entry: parts for entry, *parts in map(str.split, lines)}


if __name__ == "__main__":
    text = "".join(" ".join([entry, *parts]) + "\n" for entry, parts in sorted(surface().items()))
    Path(__file__).with_name("current.txt").write_text(text, encoding="utf-8")
