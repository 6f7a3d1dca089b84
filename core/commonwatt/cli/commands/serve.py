"""`commonwatt serve`."""

from importlib.util import find_spec
from typing import Annotated

import typer

from commonwatt.cli import options
from commonwatt.errors import InputError


def register(app: typer.Typer) -> None:
    app.command("serve")(serve_command)


def serve_command(
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on. 0 takes a free one.")] = 8000,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="The address to listen on. Any but loopback needs --token.")
    ] = "127.0.0.1",
    token: Annotated[
        str | None,
        typer.Option(
            envvar="COMMONWATT_TOKEN", help="A secret of 16 characters or more that visitors must give. Default: none."
        ),
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A host name under which visitors reach the server. It needs --token, and may be repeated. "
            "Default: localhost and IP addresses alone.",
        ),
    ] = None,
    online: Annotated[
        bool, typer.Option("--online", help="Let runs fetch sunshine from PVGIS. By default nothing is fetched.")
    ] = False,
    limit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="Change a limit. Repeat it for several. "
            "Defaults include upload_mb=25, homes=50, run_seconds=600 and queue=20.",
        ),
    ] = None,
) -> None:
    """Start a web page for one home, a community or a scenario, with a JSON API."""
    if not (find_spec("fastapi") and find_spec("uvicorn")):
        raise InputError("the web page needs FastAPI and uvicorn. Install them with: pip install 'commonwatt[web]'")
    from commonwatt.web.guard import Access
    from commonwatt.web.limits import Limits
    from commonwatt.web.server import serve

    limits = Limits.changed(options.parse_assignments(limit, "--limit"))
    serve(Access(host, token or None, tuple(allow_host or ())), port, limits, online=online)
