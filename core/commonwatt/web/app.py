"""The routes: the page, and version 1 of the JSON API."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Body, FastAPI, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from commonwatt.errors import format_key
from commonwatt.web import worker
from commonwatt.web.guard import API, refusal
from commonwatt.web.limits import Limits, RefusedError
from commonwatt.web.messages import About, Answer, Job, Problem, Refusal, Status, Upload
from commonwatt.web.places import cities
from commonwatt.web.runs import Runs
from commonwatt.web.uploads import Uploads

_PAGE = Path(__file__).parent / "page"
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".yaml": "text/plain"}
_RAW_BODY = {
    "required": True,
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
}
# A report carries its own policy for scripts. The sandbox keeps them from this server's API.
_REPORT_POLICY = {"Content-Security-Policy": "sandbox allow-scripts allow-downloads allow-modals"}


def make_app(uploads: Uploads, runs: Runs, limits: Limits, *, online: bool) -> FastAPI:
    app = FastAPI(
        title="commonwatt",
        version="1",
        description="Upload files, submit a run, follow its status, and fetch its result. "
        "If the server has a token, send `Authorization: Bearer TOKEN`.",
        docs_url=None,  # both would load scripts from the internet
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys((RefusedError, RequestValidationError, HTTPException), _refuse),
    )
    about = About(version=version("commonwatt"), online=online, limits=limits)
    app.include_router(_api(uploads, runs, about), prefix=API)
    page = {path.name: path for path in _PAGE.iterdir() if path.suffix in _TYPES}

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    @app.get("/page/{name}", include_in_schema=False)
    async def page_file(name: str = "index.html") -> Response:
        if name == "cities.json":
            return JSONResponse(cities())
        if name not in page:
            raise HTTPException(404)
        return FileResponse(page[name], media_type=_TYPES[page[name].suffix])

    return app


def _api(uploads: Uploads, runs: Runs, server: About) -> APIRouter:
    api = APIRouter(responses={"default": {"model": Refusal, "description": "Refused, with the reasons"}})

    def finished(run_id: str) -> Path:
        run = runs.find(run_id)
        if not run.status.has_result:
            raise RefusedError(409, f"the run has no result. Its state is '{run.status.state}'")
        return run.folder

    @api.get("/about")
    async def about() -> About:
        """The server's version and limits."""
        return server

    @api.post("/uploads", status_code=201, openapi_extra={"requestBody": _RAW_BODY})
    async def upload(request: Request, name: Annotated[str, Query(description="What runs call the file.")]) -> Upload:
        """Store a file, whose bytes are the request's body."""
        if request.headers.get("content-type", "").startswith("multipart/"):
            raise RefusedError(415, "send the file's bytes as the body, and not as a form")
        with uploads.receiving(name, int(request.headers.get("content-length", 0))) as (received, path):
            try:
                with path.open("wb") as file:
                    async for chunk in request.stream():
                        file.write(chunk)
            except ClientDisconnect:
                raise RefusedError(400, "the upload broke off") from None
            await run_in_threadpool(uploads.measure, received)
        return received

    @api.post("/runs", status_code=202)
    def submit(job: Annotated[Job, Body(discriminator="kind")]) -> Status:
        """Queue a run. Faults in its inputs come later, as the `errors` of its status."""
        return runs.submit(job)

    @api.get("/runs/{run_id}")
    def status(run_id: str) -> Status:
        """Ask until `state` is neither `queued` nor `running`."""
        return runs.status(run_id)

    @api.post("/runs/{run_id}/cancel")
    def cancel(run_id: str) -> Status:
        """Stop a run, which hands in its best plan so far. A second call ends it at once."""
        return runs.cancel(run_id)

    @api.get("/runs/{run_id}/result", response_model=Answer)
    def result(run_id: str) -> Response:
        """The answer, once the status has `has_result`."""
        return FileResponse(finished(run_id) / worker.ANSWER, media_type="application/json")

    @api.get("/runs/{run_id}/files/{name}", response_class=FileResponse)
    def download(run_id: str, name: str) -> Response:
        """One of the result's `downloads`."""
        folder = finished(run_id)
        if name not in json.loads((folder / worker.ANSWER).read_bytes())["downloads"]:
            raise RefusedError(404, "the run has no such file. Its result lists them as `downloads`")
        shown = "inline" if name.endswith(".html") else "attachment"
        path = folder / worker.OUTPUTS / name
        return FileResponse(path, headers=_REPORT_POLICY, filename=name, content_disposition_type=shown)

    return api


async def _refuse(_: Request, error: Any) -> Response:
    if isinstance(error, HTTPException):
        return refusal(RefusedError(error.status_code, f"{error.detail.lower()}. /openapi.json describes the API"))
    if isinstance(error, RefusedError):
        return refusal(error)
    problems = []
    for each in error.errors()[:100]:
        # In a body, the place starts with the run's kind.
        key = each["loc"][2 if each["loc"][0] == "body" else 1 :]
        message = each["msg"].removeprefix("Value error, ")
        if isinstance(each["input"], bytes):
            message = "send JSON, with the header Content-Type: application/json"
        problems.append(Problem(message=message, key=format_key(key)))
    return Response(json.dumps(Refusal(errors=problems).model_dump()), 422, media_type="application/json")
