"""The command that serves the store."""

from typing import Annotated

import typer

from balancer.cli.options import Db, Json, shared


def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
    db: Db = None,
    json: Json = False,
) -> None:
    """Serve status and jobs over HTTP."""
    import socket

    import uvicorn

    from balancer.api.app import create_app
    from balancer.cli.session import open_store
    from balancer.cli.terminal import Terminal
    from daq.errors import Error

    terminal = Terminal(shared.json)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise Error(
            f"Cannot listen on port {port}: {error.strerror}. Choose another with --port.", "port_busy"
        ) from error
    with listener, open_store() as store:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        terminal.result({"url": url}, lambda: terminal.say(f"Serving at {url}. Ctrl-C stops it."))
        uvicorn.Server(uvicorn.Config(create_app(store), log_level="warning")).run([listener])
