"""`commonwatt paper`."""

import importlib.util
import json
from pathlib import Path
from typing import Annotated

import typer

from commonwatt.cli import options
from commonwatt.cli.console import print_table, say, watching
from commonwatt.errors import BackendError


def register(app: typer.Typer) -> None:
    app.command("paper")(paper_command)


def paper_command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the figures and tables.")],
    quick: Annotated[bool, typer.Option("--quick", help="Take fewer prices, weights and iterations.")] = False,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Rerun the experiments of Jung and Kim (2017), and draw their Figures 3 to 8."""
    if importlib.util.find_spec("matplotlib") is None:
        raise BackendError("the figures need Matplotlib. Run: pip install matplotlib")
    from commonwatt.studies.paper.experiments import headline_figures, run_experiments
    from commonwatt.studies.paper.folder import FILES, paper_output, write_paper

    output = paper_output(folder, force=force)
    output.check(FILES)
    with watching() as (progress, cancel):
        found = run_experiments(quick=quick, progress=progress, cancel=cancel)
    with output.writing(FILES) as draft:
        write_paper(found, draft)
    rows = headline_figures(found)
    if as_json:
        print(json.dumps({"version": 1, "figures": rows}, indent=2))
        return
    cells = [
        [row["figure"], f"{row['paper']:g}", "none" if row["commonwatt"] is None else f"{row['commonwatt']:.2f}"]
        for row in rows
    ]
    print_table(["Figure", "Paper", "commonwatt"], cells)
    say(f"\nSaved in {folder}")
