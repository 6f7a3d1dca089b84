"""What version 1 of the JSON API takes and gives. `/openapi.json` is made from these."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from commonwatt.web.limits import Limits

SCENARIO_FILE = "scenario.yaml"
State = Literal["queued", "running", "done", "failed", "cancelled"]
_THE_SERVERS_OWN = frozenset({"online", "plugins", "progress", "cancel", "time_limit"})


class _Message(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class _Job(_Message):
    files: list[str] = []
    """The ids of the uploads that the run may read. It knows each by its name."""


class _JobWithKeys(_Job):
    keys: dict[str, Any] = {}
    """The library's keywords."""

    @field_validator("keys")
    @classmethod
    def _leaves_the_server_alone(cls, keys: dict[str, Any]) -> dict[str, Any]:
        for key in _THE_SERVERS_OWN & keys.keys():
            raise ValueError(f"the server decides `{key}`. Leave it out")
        return keys


class InspectJob(_JobWithKeys):
    """Read `files` as the parts of one series. `keys` are those of `inspect_file`, such as `column` and `unit`."""

    kind: Literal["inspect"]


class HomeJob(_JobWithKeys):
    """Advise one home. `keys` are those of `size_home`, such as `meter` or `yearly_kwh`, `location` and `price`."""

    kind: Literal["home"]


class CommunityJob(_JobWithKeys):
    """Plan a community with a member for each file. `keys` are those of `gather_members`, such as `rule`."""

    kind: Literal["community"]


class ScenarioJob(_Job):
    """Check a scenario's keys, plan it, or compare self-interest with cooperation."""

    kind: Literal["check", "plan", "compare"]
    scenario: str
    """Its text, in YAML or JSON."""
    strategy: str = "pareto"
    """For `plan`."""
    gap: Annotated[float, Field(ge=0, lt=1)] | None = None
    """The relative gap to prove."""


Job = InspectJob | HomeJob | CommunityJob | ScenarioJob


class Problem(_Message):
    """One thing that is wrong, and how to mend it."""

    message: str
    key: str = ""
    """Such as `households[0].pv.max_kw`."""
    file: str | None = None
    """An upload's name, or `scenario.yaml`."""
    line: int | None = None


class Refusal(_Message):
    errors: list[Problem]


class Upload(_Message):
    id: str
    name: str
    bytes: int


class Headway(_Message):
    stage: str
    done: int = 0
    total: int = 0
    """0 if it is not known."""
    gap: float | None = None
    """Proved so far, as a fraction."""
    cost: float | None = None
    """Of the best plan so far."""


class Status(_Message):
    id: str
    state: State = "queued"
    ahead: int = 0
    """Queued runs that start before this one."""
    seconds: float = 0.0
    """For which it has run."""
    progress: Headway | None = None
    stopped_by: Literal["cancel", "time_limit"] | None = None
    has_result: bool = False
    """A run that was stopped has one if it had found a plan."""
    errors: list[Problem] = []


class Table(_Message):
    title: str
    columns: list[str]
    rows: list[list[str | float | None]]
    bars: int | None = None
    """The column that is worth drawing."""


class Answer(_Message):
    """`data` is for programs. The other keys say it for people, and their wording may change."""

    data: dict[str, Any]
    """What the matching command prints with `--json`."""
    headline: str
    lead: str = ""
    cautions: list[str] = []
    figures: dict[str, str] = {}
    tables: list[Table] = []
    notes: dict[str, list[str]] = {}
    downloads: list[str] = []
    """Names to fetch from the run's `files`."""
    command: str | None = None
    """Plans it again, in the folder to which `scenario.zip` is unpacked."""


class About(_Message):
    version: str
    online: bool
    """Whether sunshine may be fetched from PVGIS."""
    limits: Limits
