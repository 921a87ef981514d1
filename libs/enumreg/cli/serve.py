"""`enumreg serve`."""

from typing import Annotated

import typer

from enumreg.runtime import names, service


def serve(
    name: Annotated[str, typer.Argument(metavar="SERVICE", help=", ".join(names.PACKAGES))],
) -> None:
    """Run one replica of a service, set up by ENUMREG_* variables, until SIGTERM."""
    if name not in names.PACKAGES:
        raise typer.BadParameter(f"{name!r} is none of {', '.join(names.PACKAGES)}")
    service.serve(name)
