"""Serves the dashboard's files. They hold no data: the page asks the API for that."""

from pathlib import Path

from fastapi import APIRouter, HTTPException, Response

# Not from `mimetypes`: the Windows registry may call .js text/plain, and a browser then refuses the module.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_FILES = {path.name: path for path in (Path(__file__).parent / "static").iterdir() if path.suffix in _TYPES}

router = APIRouter(include_in_schema=False)


@router.get("/")
def page() -> Response:
    return static_file("index.html")


@router.get("/static/{name}")
def static_file(name: str) -> Response:
    if (path := _FILES.get(name)) is None:
        raise HTTPException(404, "The dashboard has no such file.")
    return Response(path.read_bytes(), media_type=_TYPES[path.suffix])
