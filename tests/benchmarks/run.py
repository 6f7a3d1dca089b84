"""Times commonwatt beside its first release and other tools, each as a whole process. Run nothing else meanwhile."""

import argparse
import io
import os
import platform
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import psutil
from measuring import measure, median
from streets import write_street

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "9bdf95c"
# Homes x days, with `a` for appliances and `c` for a community, or an example with its command; then its rivals.
CASES = {
    "paper": ["release"],
    "13x365": ["clarabel"],
    "100x365": ["release"],
    "100x365a": ["release"],
    "compare:street": ["release"],
    "front:street": ["release"],
    "13x365c": ["clarabel"],
    "13x36c": [],
    "20x365c": [],
    "200x365c": [],
    "1000x365": ["release"],
    "10000x365": [],
}
PEERS = {"clarabel": ("pareto", "nash"), "scip": ("pareto", "nash"), "pypsa": ("pareto",)}
RIVALS = ("release", *PEERS)
HEADERS = ("Case", "Strategy", "Tool", "Seconds", "Times ours", "MB", "Objective", "Above ours", "Status", "Proven gap")
FORMS = ("", "", "", ".2f", ".1f", ",.0f", ",.2f", "+.1e", "", ".1e")
REPEATED_BELOW_SECONDS = 20


class Bench:
    def __init__(self, options, folder):
        self.options, self.folder = options, folder
        self._environments = {}

    def environment(self, tool):
        """Each tree runs once untimed, since bytecode and kernels are compiled only once for each machine."""
        tool = tool if tool == "release" else "commonwatt"
        if tool not in self._environments:
            tree = self._release() if tool == "release" else ROOT
            paths = [tree / "core", tree / "plugins", *sorted(tree.glob("contrib/*/src"))]
            environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
            environment["PYTHONPATH"] = os.pathsep.join(map(str, paths))
            environment.setdefault("PYTHONPYCACHEPREFIX", str(self.folder / "bytecode"))
            where = "import json, commonwatt; print(json.dumps({'file': commonwatt.__file__}))"
            if not Path(measure(["-c", where], environment, 60).output.get("file", "")).is_relative_to(tree):
                sys.exit(f"commonwatt is not imported from {tree}")
            if not self.options.cold:
                # The second run compiles the general kernel, which the first may not have needed.
                for flags in ([], ["--representative-days", "24"]):
                    measure(["-m", "commonwatt", "plan", "street", "--json", *flags], environment, self.options.limit)
            self._environments[tool] = environment
        return self._environments[tool]

    def _release(self):
        if self.options.release is not None:
            return self.options.release.resolve()
        archive = subprocess.run(["git", "-C", ROOT, "archive", "--format=zip", RELEASE], capture_output=True)
        if archive.returncode:
            sys.exit(f"git does not have the release, {RELEASE}. Fetch the whole history, or give --release FOLDER")
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(self.folder / "release")
        return self.folder / "release"

    def scenario(self, street):
        if not (shape := re.fullmatch(r"(\d+)x(\d+)(a?)(c?)", street)):
            return street
        (homes, days, appliances, community), folder = shape.groups(), self.folder / street
        if self.options.maker is None:
            return write_street(folder, int(homes), int(days), bool(appliances), bool(community))
        flags = ["--homes", homes, "--days", days, *["--appliances"] * bool(appliances)]
        subprocess.run([sys.executable, self.options.maker, folder, *flags], check=True, stdout=subprocess.DEVNULL)
        return folder / "street.yaml"

    def once(self, tool, command, scenario, strategy):
        options = self.options
        if tool in ("commonwatt", "release"):
            flags = [*(["--strategy", strategy] if strategy else []), "--json", *options.flags.split()]
            return measure(["-m", "commonwatt", command, scenario, *flags], self.environment(tool), options.limit)
        arguments = [Path(__file__).with_name("peers.py"), tool, scenario, strategy, options.peer_limit]
        return measure(arguments, self.environment(tool), 1.2 * options.peer_limit + 10)

    def side_by_side(self, tools, *job):
        """The tools take turns, so that a change in the machine's speed meets them all."""
        runs = {tool: [] for tool in tools}
        for _ in range(self.options.repeats):
            for tool, made in runs.items():
                if not made or made[0].seconds < REPEATED_BELOW_SECONDS:
                    made.append(self.once(tool, *job))
        return {tool: median(made) for tool, made in runs.items()}

    def rows(self, case):
        command, street = re.fullmatch(r"(?:(compare|front):)?(.*)", case).groups("plan")
        scenario, against = self.scenario(street), self.options.against
        rivals = CASES.get(case, []) if against is None else [name for name in RIVALS if name in against.split(",")]
        for strategy in self.options.strategies.split(",") if command == "plan" else [""]:
            able = [name for name in rivals if name == "release" or strategy in PEERS[name]]
            if re.fullmatch(r"\d+x\d+a?c", street) and strategy == "nash":
                able = []  # it is not the minimum of one problem
            runs = self.side_by_side(["commonwatt", *able], command, scenario, strategy)
            ours, our_objective = runs["commonwatt"], outcome(runs["commonwatt"].output)[0]
            for tool, run in runs.items():
                objective, status, gap = outcome(run.output)
                above = None
                if run is not ours and objective is not None and our_objective:
                    above = (objective - our_objective) / abs(our_objective)
                times = run.seconds / ours.seconds
                yield case, strategy, tool, run.seconds, times, run.peak_bytes / 1e6, objective, above, status, gap


def outcome(output):
    """The objective, the status and the gap. A study has those of its cheapest plan, and its widest gap."""
    if "tables" in output:
        plans = [row for table in output["tables"].values() for row in table if "status" in row]
        proven = sum(row["status"] in ("optimal", "equilibrium") for row in plans)
        widest = max((row["gap"] for row in plans if row["gap"] is not None), default=None)
        return min(row["total_cost"] for row in plans), f"{proven} of {len(plans)} proven", widest
    if output.get("strategy") == "nash":
        return output["details"].get("potential"), output["status"], output["nash_gap"]
    return output.get("total_cost", output.get("objective")), output["status"], output.get("gap")


def growth(figures):
    """How the time and the memory grew, wherever one street has ten times the homes or days of another."""
    for (case, strategy), (seconds, size) in figures.items():
        for larger in {case.replace("x", "0x", 1), case.replace("x36", "x365", 1)} - {case}:
            if (larger, strategy) in figures:
                longer, fuller = figures[larger, strategy]
                yield (
                    f"With {strategy}, {larger} took {longer / seconds:.1f} times as long as {case}, "
                    f"and {fuller / size:.1f} times the memory."
                )


def line(cells):
    return f"| {' | '.join(cells)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("cases", nargs="*", default=list(CASES), help="such as 1000x12a, paper, front:street or a scenario's path")
    add("--maker", type=Path, help="a script that writes the streets; the default makes synthetic ones")
    add("--release", type=Path, help=f"a folder that holds the release; the default takes {RELEASE} from git")
    add("--against", help=f"some of {','.join(RIVALS)}, or none; the default depends on the case")
    add("--strategies", default="pareto,nash", help="default: %(default)s")
    add("--flags", default="", help="further flags for commonwatt and its release")
    add("--repeats", type=int, default=3, help=f"of a run under {REPEATED_BELOW_SECONDS} s; default: %(default)s")
    add("--cold", action="store_true", help="leave out the untimed first run, which compiles")
    add("--limit", type=float, default=3600, help="seconds for commonwatt and its release; default: %(default)s")
    add("--peer-limit", type=float, default=600, help="seconds for another tool; default: %(default)s")
    options = parser.parse_args()
    if unknown := set((options.against or "none").split(",")) - {*RIVALS, "none"}:
        parser.error(f"--against takes {', '.join(RIVALS)} or none, not {', '.join(unknown)}")
    memory = psutil.virtual_memory().total / 1e9
    print(f"{platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GB, Python {platform.python_version()}\n")
    print(line(HEADERS), line("--:" if form else "---" for form in FORMS), sep="\n", flush=True)
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(options, Path(folder).resolve())
        for row in (row for case in options.cases for row in bench.rows(case)):
            cells = zip(row, FORMS, strict=True)
            print(line("" if value is None else format(value, form) for value, form in cells), flush=True)
            if row[2] == "commonwatt" and row[6] is not None:
                figures[row[:2]] = row[3], row[5] or 1
    print("", *growth(figures), sep="\n")


if __name__ == "__main__":
    main()
