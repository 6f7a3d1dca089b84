"""Writes a new plugin's package from the templates beside this file."""

from __future__ import annotations

import importlib.util
import os
import re
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import cast, get_args

from commonwatt.errors import InputError, suggest
from commonwatt.hookspecs import API_VERSION
from commonwatt.output import Output
from commonwatt.registry import Kind, installed_plugins

_NAME = re.compile(r"[a-z][a-z0-9]*([_-][a-z0-9]+)*")
_LONGEST_NAME = 40
_USES: dict[Kind, str] = {
    "appliance": 'appliances: [{type: "$name", power_kw: 0.8, hours: 5, window: "08:00-20:00"}]',
    "pv": 'pv: {type: "$name", cost_per_kw: 1200, max_kw: 6}',
    "storage": 'battery: {type: "$name", cost_per_kwh: 400, max_kwh: 10}',
    "pricing": 'pricing: {type: "$name", price: 0.25, limit_kw: 3, surcharge: 0.2}',
    "sharing": 'sharing: {type: "$name", price: 0.15, fee: 0.05}',
    "strategy": "commonwatt plan SCENARIO --strategy $name",
    "backend": "commonwatt plan SCENARIO --backend $name",
    "reader": "commonwatt inspect FILE",
    "controller": "commonwatt replay SCENARIO --controller $name",
}


def write_plugin(kind: str, name: str, folder: Path | None = None) -> tuple[Path, list[Path]]:
    """Write the package, and return its folder and files. No file is written unless all of them are new."""
    if kind not in get_args(Kind):
        raise InputError(f"there is no kind of plugin '{kind}'. {suggest(kind, get_args(Kind))}", key="KIND")
    stem = name.replace("-", "_")
    module, distribution = f"commonwatt_{stem}", f"commonwatt-{stem.replace('_', '-')}"
    _check_name(cast(Kind, kind), name, module)
    words = {
        "kind": kind,
        "name": name,
        "stem": stem,
        "module": module,
        "distribution": distribution,
        # The kind at its end keeps it clear of keywords and of the names that the templates import.
        "Class": "".join(map(str.capitalize, stem.split("_"))) + ("PV" if kind == "pv" else kind.capitalize()),
        "api": str(API_VERSION),
        "version": version("commonwatt"),
        "scipy": ', "scipy>=1.15"' if kind == "backend" else "",
        "use": Template(_USES[cast(Kind, kind)]).substitute(name=name),
    }
    folder = Path(distribution) if folder is None else folder
    templates = {
        folder / "pyproject.toml": "pyproject",
        folder / "README.md": "readme",
        folder / "src" / module / "__init__.py": kind,
        folder / "tests" / f"test_{stem}.py": f"test_{kind}",
    }
    for path in templates:
        if os.path.lexists(path):
            raise InputError("it exists, and nothing is overwritten. Name another folder", file=str(path))
    with Output(folder, None).writing(path.relative_to(folder).as_posix() for path in templates) as draft:
        for path, template in templates.items():
            text = (files(__name__) / "templates" / f"{template}.tmpl").read_text(encoding="utf-8")
            drafted = draft / path.relative_to(folder)
            drafted.parent.mkdir(parents=True, exist_ok=True)
            drafted.write_bytes(Template(text).substitute(words).encode())
    return folder, list(templates)


def _check_name(kind: Kind, name: str, module: str) -> None:
    plugins = installed_plugins()
    taken = {other.replace("-", "_"): other for other in plugins.classes(kind)}
    if not _NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        fault = (
            f"{name!r} cannot name a plugin. Use up to {_LONGEST_NAME} characters, starting with a letter: "
            "a-z and 0-9, with _ or - between words, such as pool_pump"
        )
    elif other := taken.get(name.replace("-", "_")):
        fault = f"the {kind} '{other}' already comes from {plugins.origin(kind, other)}. Choose another name"
    elif (kind, name) == ("backend", "auto"):
        fault = "`--backend auto` means the best one for each problem. Choose another name"
    elif importlib.util.find_spec(module) is not None:
        fault = f"its module would be {module}, which is already installed. Choose another name"
    else:
        return
    raise InputError(fault, key="NAME")
