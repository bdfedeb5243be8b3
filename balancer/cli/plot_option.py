"""`--plot`, with or without the name of the image."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from daq.errors import InputError

_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")

Plot = Annotated[bool, typer.Option("--plot", help="Save a picture beside the recording, or as in --plot out.png.")]
PlotFile = Annotated[
    Path | None, typer.Option(metavar="IMAGE", help="Save the picture here: .png, .svg, .pdf or .jpg.")
]


class PlottingCommand(TyperCommand):
    """Typer has no option whose value may be left out, so `--plot out.png` is read as `--plot-file out.png`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spelled = []
        for word, following in zip(args, [*args[1:], ""], strict=False):
            named = word.startswith("--plot=") or (word == "--plot" and following.lower().endswith(_FORMATS))
            spelled.append(word.replace("--plot", "--plot-file", 1) if named else word)
        return super().parse_args(ctx, spelled)


def image_paths(files: Sequence[Path], plot: bool, named: Path | None, ending: str) -> Sequence[Path | None]:
    """Where each recording's picture goes."""
    if named is None:
        # The whole name is kept, so that run.csv and run.npz do not share a picture.
        return [Path(f"{file}{ending}") if plot else None for file in files]
    if named.suffix.lower() not in _FORMATS or not named.parent.is_dir():
        raise InputError(
            f"Cannot save {named}: give a name that ends in {', '.join(_FORMATS)}, in a folder that exists."
        )
    if len(files) > 1:
        raise InputError(f"{named} can hold only one recording. With a bare --plot, each gets its own picture.")
    return [named]
