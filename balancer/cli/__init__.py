"""The `balancer` command. Command modules import only Typer at the top, so that --help is quick."""
