"""The service in this process, with no socket."""

from fastapi.testclient import TestClient

from balancer.api.access import Access
from balancer.api.app import create_app


def client(store, **access):
    return TestClient(create_app(store, Access(**access)), base_url="http://127.0.0.1:8000")


def refusal(response):
    """The status and code of an error, whose format is checked."""
    assert response.headers["content-type"] == "application/json"
    assert response.headers["x-content-type-options"] == "nosniff"
    ((key, error),) = response.json().items()
    assert (key, sorted(error)) == ("error", ["code", "message"])
    return response.status_code, error["code"]
