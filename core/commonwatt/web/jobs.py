"""Each kind of run as a call of the library, with the files that it leaves to download."""

from __future__ import annotations

import shlex
import threading
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from commonwatt.errors import InputError
from commonwatt.fields.confinement import check_confined
from commonwatt.members.gathering import gather_members
from commonwatt.output import input_files
from commonwatt.planning.options import PlanKeywords
from commonwatt.planning.planner import plan
from commonwatt.planning.run import Progress
from commonwatt.reading import inspect_file
from commonwatt.results.result import Result
from commonwatt.results.study import Study
from commonwatt.results.wording import counted
from commonwatt.scenario.loading import read_scenario
from commonwatt.scenario.model import Scenario
from commonwatt.scenario.saving import save_scenario
from commonwatt.sizing import size_home
from commonwatt.studies import compare
from commonwatt.web import answers
from commonwatt.web.limits import Limits
from commonwatt.web.messages import SCENARIO_FILE, Answer, Job, ScenarioJob


@dataclass(frozen=True)
class Desk:
    inputs: Path
    """The working directory, which holds the uploads and nothing else."""
    outputs: Path
    limits: Limits
    online: bool
    progress: Callable[[Progress], None]
    cancel: threading.Event

    def answer(self, job: Job) -> Answer:
        self.progress(Progress("reading"))
        if isinstance(job, ScenarioJob):
            return self._scenario(job)
        return {"inspect": self._inspect, "home": self._home, "community": self._community}[job.kind](job.keys)

    def _inspect(self, keys: dict[str, Any]) -> Answer:
        return answers.of_file(inspect_file(self._uploads(keys, "file"), **keys))

    def _home(self, keys: dict[str, Any]) -> Answer:
        has_sunshine = any(keys.get(key) for key in ("pv", "weather", "yearly_yield"))
        online = self.online and bool(keys.get("location")) and not has_sunshine
        advice = size_home(**keys, online=online, progress=self.progress, cancel=self.cancel)
        save_scenario(advice.scenario, SCENARIO_FILE)
        return self._with_files(answers.of_advice(advice), advice.result, "plan", *["--online"] * online)

    def _community(self, keys: dict[str, Any]) -> Answer:
        sunshine = keys["pv"].get("file") if isinstance(keys.get("pv"), dict) else keys.get("pv")
        files = [path for path in self._uploads(keys, "files") if path.name != sunshine]
        self._check_homes(len(files))
        members = gather_members(files, **keys)
        members.save(SCENARIO_FILE)
        result = plan(members.scenario, **self._options())
        return self._with_files(answers.of_community(members, result), result, "plan")

    def _scenario(self, job: ScenarioJob) -> Answer:
        path = self.inputs / SCENARIO_FILE
        path.write_bytes(job.scenario.encode(errors="replace"))
        scenario = read_scenario(path, must_fit=True, check_homes=self._check_homes)
        self._check_homes(len(scenario.households))
        self._check_paths(scenario)
        flags = [] if job.gap is None else ["--gap", str(job.gap)]
        if job.kind == "check":
            homes = [home.name for home in scenario.households]
            headline = f"The keys are in order, for {counted(len(homes), 'home')}."
            return Answer(data={"households": homes}, headline=headline, lead="Its files are read when it is planned.")
        if job.kind == "compare":
            study = compare(scenario, **self._options(job.gap))
            return self._with_files(answers.of_comparison(study), study, "compare", *flags)
        result = plan(scenario, job.strategy, **self._options(job.gap))
        flags += ["--strategy", job.strategy, *["--online"] * self.online]
        return self._with_files(answers.of_plan(result), result, "plan", *flags)

    def _options(self, gap: float | None = None) -> PlanKeywords:
        # The time limit comes as a cancel, since `time_limit` would make an easy run try harder.
        return {"gap": gap, "workers": 0, "online": self.online, "progress": self.progress, "cancel": self.cancel}

    def _uploads(self, keys: dict[str, Any], keyword: str) -> list[Path]:
        if keyword in keys or not (paths := sorted(self.inputs.iterdir())):
            raise InputError("upload the meter files, and list their ids under `files`, beside `keys`", key="files")
        return paths

    def _check_homes(self, count: int) -> None:
        if count > self.limits.homes:
            raise InputError(
                f"{count:,} homes are over this server's limit of {self.limits.homes:,}. "
                "Plan fewer, or use the command line",
                key="households",
            )

    def _check_paths(self, scenario: Scenario) -> None:
        """For a plugin whose key is a bare `Path`. Each `DataFile` was checked as the scenario was read."""
        try:
            for path in input_files(scenario):
                check_confined(path, self.inputs)
        except ValueError as error:
            raise InputError(str(error), file=SCENARIO_FILE) from None

    def _with_files(self, answer: Answer, found: Result | Study, command: str, *flags: str) -> Answer:
        self.progress(Progress("writing the report"))
        found.save(self.outputs)
        with zipfile.ZipFile(self.outputs / "scenario.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for path in sorted(self.inputs.rglob("[!.]*")):
                archive.write(path, path.relative_to(self.inputs))
        downloads = sorted(path.name for path in self.outputs.glob("[!.]*") if path.is_file())
        again = shlex.join(["commonwatt", command, SCENARIO_FILE, *flags])
        return answer.model_copy(update={"downloads": downloads, "command": again})
