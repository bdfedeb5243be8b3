"""`balancer ports`."""

from balancer.cli.options import Json, shared


def ports(json: Json = False) -> None:
    """List this computer's serial ports."""
    from balancer.cli.terminal import Terminal
    from daq.ports import list_ports

    terminal, found = Terminal(shared.json), list_ports()

    def show() -> None:
        if not found:
            terminal.say("There are no serial ports. Check the cable (some carry only power) and the USB driver.")
            return
        rows = ((port.device, port.description, port.usb_id or "", port.hint or "") for port in found)
        terminal.table(("Port", "Description", "USB id", "Looks like"), rows)
        terminal.say(f"Next: balancer doctor --port {found[0].device}")

    terminal.result({"ports": found}, show)
