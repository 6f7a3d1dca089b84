"""The plugin manager: which appliances, rules, strategies, backends and readers a run can use."""

from __future__ import annotations

import importlib
import logging
from collections.abc import Mapping
from functools import cache
from importlib.metadata import entry_points
from typing import Any, Literal

import pluggy

from commonwatt import hookspecs
from commonwatt.errors import InputError, PluginError, suggest

logger = logging.getLogger(__name__)

Kind = Literal["appliance", "pv", "storage", "pricing", "sharing", "strategy", "backend", "reader", "controller"]
_KINDS: dict[Kind, tuple[str, str, str]] = {
    "appliance": ("register_appliances", "home.equipment", "Appliance"),
    "pv": ("register_pv_models", "home.equipment", "PVModel"),
    "storage": ("register_storage_models", "home.equipment", "StorageModel"),
    "pricing": ("register_pricing_rules", "home.pricing", "PricingRule"),
    "sharing": ("register_sharing_rules", "community.rule", "SharingRule"),
    "strategy": ("register_strategies", "planning.strategy", "Strategy"),
    "backend": ("register_backends", "solving.backend", "Backend"),
    "reader": ("register_readers", "reading.reader", "Reader"),
    "controller": ("register_controllers", "control.controller", "Controller"),
}


class PluginManager:
    """A set of plugins. Managers share nothing, so each thread or caller may have its own."""

    def __init__(self, *plugins: object, installed: bool = True) -> None:
        """Load the installed plugins (unless `installed` is false), then register `plugins`."""
        self._classes: dict[Kind, dict[str, Any]] = {kind: {} for kind in _KINDS}
        self._origins: dict[tuple[Kind, str], str] = {}
        self.failures: dict[str, str] = {}
        """Installed plugins that were left out, each with the reason."""
        if installed:
            self._load_installed()
        for plugin in plugins:
            self.register(plugin)

    def register(self, plugin: object, name: str | None = None) -> None:
        """Add a module or object that has `hookimpl` functions. A faulty one raises PluginError and adds nothing."""
        name = name or str(getattr(plugin, "__name__", type(plugin).__name__))
        try:
            offered = self._offered_by(plugin)
        except Exception as error:
            raise PluginError(f"plugin '{name}': {error}") from error
        for (kind, class_name), cls in offered.items():
            self._classes[kind][class_name] = cls
            self._origins[kind, class_name] = name

    def classes(self, kind: Kind) -> Mapping[str, Any]:
        """The classes of one kind, by name."""
        return dict(self._classes[kind])

    def origin(self, kind: Kind, name: str) -> str:
        """The plugin that supplied a class."""
        return self._origins[kind, name]

    def find(self, kind: Kind, name: str) -> Any:
        """The class of this name, or an InputError that suggests the nearest."""
        if name in self._classes[kind]:
            return self._classes[kind][name]
        broken = f" These plugins failed to load: {', '.join(self.failures)}." if self.failures else ""
        raise InputError(f"there is no {kind} '{name}'. {suggest(name, self._classes[kind])}{broken}")

    def _load_installed(self) -> None:
        # Built-ins go first, so that a clash of names leaves out the newcomer.
        points = entry_points(group="commonwatt")
        for point in sorted(points, key=lambda p: (not p.value.startswith("commonwatt_plugins."), p.value)):
            try:
                self.register(point.load(), point.value)
            except (Exception, SystemExit) as error:
                reason = error.__cause__ if isinstance(error, PluginError) else f"{type(error).__name__}: {error}"
                self.failures[point.value] = str(reason)
                logger.warning("plugin '%s' was left out: %s", point.value, reason)

    def _offered_by(self, plugin: object) -> dict[tuple[Kind, str], Any]:
        wanted = getattr(plugin, "COMMONWATT_API", hookspecs.API_VERSION)
        if wanted != hookspecs.API_VERSION:
            raise ValueError(f"it targets plugin API {wanted}, and this commonwatt has API {hookspecs.API_VERSION}")
        hooks = pluggy.PluginManager("commonwatt")
        hooks.add_hookspecs(hookspecs)
        hooks.register(plugin)
        hooks.check_pending()
        if not hooks.get_hookcallers(plugin):
            raise ValueError("it implements no hook. Mark a `register_...` function with @hookimpl")
        offered: dict[tuple[Kind, str], Any] = {}
        for kind, (hook, module, interface) in _KINDS.items():
            for cls in (cls for classes in getattr(hooks.hook, hook)() for cls in classes):
                base = getattr(importlib.import_module(f"commonwatt.{module}"), interface)
                if not (isinstance(cls, type) and issubclass(cls, base)):
                    raise TypeError(f"{hook} gave {cls!r}, which is not a subclass of {interface}")
                key = (kind, _registered_name(cls))
                rival = offered.get(key) or self._classes[kind].get(key[1])
                if rival is not None and _gives_way(cls):
                    continue
                if rival is not None and not _gives_way(rival):
                    owner = self._origins.get(key, "the same plugin")
                    raise ValueError(f"its {kind} '{key[1]}' clashes with the one from {owner}")
                offered[key] = cls
        return offered


def _gives_way(cls: type) -> bool:
    """A built-in that is newer than the first release leaves its name to a plugin that had it first."""
    return bool(vars(cls).get("gives_way"))


def _registered_name(cls: Any) -> str:
    fields = getattr(cls, "model_fields", {})
    name = fields["type"].default if "type" in fields else getattr(cls, "name", None)
    if not isinstance(name, str):
        raise TypeError(f"{cls.__name__} has no {'default for `type`' if 'type' in fields else '`name`'}")
    return name


@cache
def installed_plugins() -> PluginManager:
    """The manager used when a caller passes none. Nothing registers into it, so it is safe to share."""
    return PluginManager()
