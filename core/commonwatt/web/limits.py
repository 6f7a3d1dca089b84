"""How much a visitor may ask of the server, and the refusal when it is more."""

from __future__ import annotations

from typing import Any

from pydantic import BaseModel, ConfigDict, PositiveFloat, PositiveInt, ValidationError

from commonwatt.errors import InputError, Key, suggest

MB = 10**6


class Limits(BaseModel):
    """Set by `commonwatt serve --limit NAME=VALUE`."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True, allow_inf_nan=False)

    upload_mb: PositiveFloat = 25
    """One uploaded file."""
    request_mb: PositiveFloat = 2
    """One submission, with its scenario's text."""
    unpacked_mb: PositiveFloat = 200
    """All files of one run, with archives and workbooks unpacked."""
    files: PositiveInt = 200
    """The files of one run."""
    stored_mb: PositiveFloat = 1000
    """All uploads that the server holds."""
    homes: PositiveInt = 50
    """The homes of one run."""
    run_seconds: PositiveFloat = 600
    """After this a run is stopped, with its best plan so far."""
    stop_seconds: PositiveFloat = 15
    """For a stopped run to hand in that plan, before its process is ended."""
    memory_mb: PositiveInt = 4000
    """The memory of one run, on Linux."""
    running: PositiveInt = 2
    """Plans that run at once. One more process reads files and checks scenarios."""
    queue: PositiveInt = 20
    """Runs that have not ended, whether they wait or run."""
    keep_minutes: PositiveFloat = 60
    """How long an ended run, or an upload that is not used again, is kept."""
    keep_runs: PositiveInt = 100
    """Ended runs that are kept. The oldest go first."""

    @staticmethod
    def changed(changes: dict[str, Any]) -> Limits:
        for name in changes.keys() - Limits.model_fields.keys():
            raise InputError(f"there is no limit '{name}'. {suggest(name, Limits.model_fields)}", key="--limit")
        try:
            return Limits.model_validate(changes)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"{first['loc'][0]}: {first['msg'].lower()}", key="--limit") from None


class RefusedError(Exception):
    """A request that is not served, with its HTTP status."""

    def __init__(self, status: int, message: str, key: Key = ()) -> None:
        super().__init__(message)
        self.status, self.message, self.key = status, message, key
