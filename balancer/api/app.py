"""The routes."""

from typing import Annotated

from fastapi import FastAPI, Query, Request
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from balancer.jobs.status import Status, read_status
from balancer.jobs.store import NotFoundError, Store, StoreError
from balancer.jobs.views import JobSummary, JobView
from daq.errors import Error


class JobPage(BaseModel):
    jobs: list[JobSummary]


def create_app(store: Store) -> FastAPI:
    app = FastAPI(title="Rotor balancer", version="1")

    @app.exception_handler(Error)
    def explain(_: Request, error: Error) -> JSONResponse:
        status = {NotFoundError: 404, StoreError: 503}.get(type(error), 422)
        return JSONResponse({"error": {"code": error.code, "message": str(error)}}, status)

    @app.get("/api/v1/status")
    def status() -> Status:
        return read_status(store)

    @app.get("/api/v1/jobs")
    def jobs(limit: Annotated[int, Query(ge=1, le=200)] = 20) -> JobPage:
        return JobPage(jobs=store.jobs(limit=limit))

    @app.get("/api/v1/jobs/{job_id}")
    def job(job_id: int) -> JobView:
        return store.job(job_id)

    return app
