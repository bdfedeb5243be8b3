"""The stateless routes."""

import asyncio
import tempfile
from collections.abc import AsyncGenerator, Callable
from functools import partial
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from balancer.api.bodies import MAX_BODY_BYTES, media_type_of, parsed, read_body, schema_of, takes, takes_json
from balancer.api.errors import documented
from balancer.api.worker import Worker
from balancer.reports.solution import SolutionView
from balancer.solve.tolerance import Tolerance
from balancer.worksheet.analysis import AnalysisView
from balancer.worksheet.requests import AnalyzeQuestion, ToleranceQuestion
from balancer.worksheet.solve_requests import SolveQuestion, TableQuestion
from daq.errors import InputError
from daq.spelling import spelled

JSON_BODIES = (SolveQuestion, ToleranceQuestion)
MAX_UPLOAD_BYTES = 32 << 20
_SOLVE_S = 20
_ANALYZE_S = 75  # longer than daq.files gives a binary reader, so that it is stopped first
_FILE = {"type": "string", "format": "binary", "description": "The recording, of at most 32 MiB."}
_TABLE = {
    "type": "string",
    "description": "A readings table, with a row for each run.",
    "examples": ["run,mass_1,angle_1,amplitude_A,phase_A\ninitial,,,3.4,116\ntrial,2,0,1.8,42\n"],
}


def routes(worker: Worker) -> APIRouter:
    router = APIRouter(tags=["calculations"], responses=documented(403, 408, 413, 415, 422))

    async def of_file(answer: Callable[[Path], BaseModel], data: bytes, longest_s: float) -> str:
        with tempfile.TemporaryDirectory(prefix="balancer-", ignore_cleanup_errors=True) as folder:
            path = Path(folder, "upload")
            await asyncio.to_thread(path.write_bytes, data)
            try:
                return await worker.json_of(partial(answer, path), longest_s)
            except InputError as error:
                raise InputError(str(error).replace(str(path), "The upload"), error.code) from error

    @router.post(
        "/solve",
        response_model=SolutionView,
        responses=documented(429, 503),
        openapi_extra=takes({"application/json": schema_of(SolveQuestion), "text/csv": _TABLE}),
    )
    async def solve(request: Request, table: Annotated[TableQuestion, Query()]) -> Response:
        """Corrections from runs as JSON, with the options in it, or from a readings table, with them in the query."""
        with worker.place_in_line():
            if media_type_of(request, "application/json", "text/csv") == "text/csv":
                answer = await of_file(table.answer, await read_body(request, MAX_BODY_BYTES), _SOLVE_S)
            elif request.query_params:
                raise InputError("With a JSON body the options go in the body, not in the query.")
            else:
                answer = await worker.json_of((await parsed(request, SolveQuestion)).answer, _SOLVE_S)
        return Response(answer, media_type="application/json")

    form = {"type": "object", "properties": {"file": _FILE}, "required": ["file"], "additionalProperties": False}

    @router.post(
        "/analyze",
        response_model=AnalysisView,
        responses=documented(429, 503),
        openapi_extra=takes({"application/octet-stream": _FILE, "multipart/form-data": form}),
    )
    async def analyze(request: Request, question: Annotated[AnalyzeQuestion, Query()]) -> Response:
        """The speed and each 1× vector of a recording, in any format that the command line reads."""
        with worker.place_in_line():
            data = await read_body(request, MAX_UPLOAD_BYTES)
            if media_type_of(request) == "multipart/form-data":
                data = await _only_file(request, data)
            return Response(await of_file(question.answer, data, _ANALYZE_S), media_type="application/json")

    @router.post("/tolerance", openapi_extra=takes_json(ToleranceQuestion))
    async def tolerance(request: Request) -> Tolerance:
        """How much unbalance a rotor may keep, and why."""
        with spelled({}):  # by their keys, though the server was started from the command line
            return (await parsed(request, ToleranceQuestion)).answer()

    return router


async def _only_file(request: Request, body: bytes) -> bytes:
    async def pieces(size: int = 1 << 16) -> AsyncGenerator[bytes, None]:
        for start in range(0, len(body), size):
            yield body[start : start + size]
            await asyncio.sleep(0)  # others get their turn

    advice = "Send one file and no other field. Options go in the query."
    try:
        form = await MultiPartParser(request.headers, pieces(), max_files=1, max_fields=0).parse()
    except (MultiPartException, ValueError, LookupError) as error:
        raise InputError(f"The form cannot be used. {advice}", "bad_request") from error
    try:
        for part in form.values():
            if isinstance(part, UploadFile):
                return await part.read()
        raise InputError(f"The form is empty. {advice}", "bad_request")
    finally:
        await form.close()
