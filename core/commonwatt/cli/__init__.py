"""The command line. Each module in `commands` adds its own command, and imports what it needs only when run."""

from __future__ import annotations

import errno
import importlib
import io
import logging
import os
import pkgutil
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from commonwatt.cli import commands
from commonwatt.cli.console import printable
from commonwatt.errors import CommonwattError, InputError, SolverError
from commonwatt.planning.workers.tuning import tune_process

_FIRST = ("plan", "size", "example", "inspect")
_MOST_FAULTS = 100


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"commonwatt {version('commonwatt')}")
        raise typer.Exit


def _switches_take_no_value(parameters: list[Any]) -> list[Any]:
    """Typer would show each as `--json <bool>`."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _switches_take_no_value(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _switches_take_no_value(super().get_params(ctx))


def make_app(wanted: str | None = None) -> typer.Typer:
    """Where the `wanted` command is one of the most used, the others are left out, to start sooner."""
    app = typer.Typer(cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def commonwatt(
        version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
    ) -> None:
        """Plan rooftop PV, batteries and appliances for a street whose demand sets its price."""

    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    found = [name for name in found if name == wanted and name in _FIRST] or found
    for name in sorted(found, key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST)):
        importlib.import_module(f"{commands.__name__}.{name}").register(app)
    for command in app.registered_commands:
        command.cls = _Command
    return app


class _WarningFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(f"warning: {record.getMessage()}")


class _EachWarningOnce(logging.Filter):
    """A study makes many plans, and each finds the same doubts in the same inputs."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = (message := record.getMessage()) not in self._said
        self._said.add(message)
        return is_new or record.levelno > logging.WARNING


def main() -> None:
    tune_process()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.setFormatter(_WarningFormatter())
    handler.addFilter(_EachWarningOnce())
    logging.basicConfig(handlers=[handler], level=logging.WARNING)
    try:
        try:
            make_app(next(iter(sys.argv[1:]), None))(prog_name="commonwatt")
        finally:
            if sys.stdout is not None:
                sys.stdout.flush()
    except OSError as error:
        _fail_on_system(error)
    except MemoryError:
        _fail(SolverError("out of memory. Plan fewer homes or days, or take longer steps"))
    except CommonwattError as error:
        _fail(error)


def _fail_on_system(error: OSError) -> None:
    is_stdout = error.filename is None and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EPIPE)
    if not is_stdout:
        _fail(InputError(error.strerror or str(error), file=error.filename and str(error.filename)))
    # Python would try the buffered text again as it exits.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if error.errno == errno.EPIPE:
        sys.exit(1)
    _fail(InputError(f"cannot write to standard output ({error.strerror}). Make room, or send it elsewhere"))


def _fail(error: CommonwattError) -> None:
    for fault in error.faults[:_MOST_FAULTS]:
        print(printable(f"error: {fault}"), file=sys.stderr)
    if len(error.faults) > _MOST_FAULTS:
        print(f"error: and {len(error.faults) - _MOST_FAULTS} more", file=sys.stderr)
    sys.exit(error.exit_code)
