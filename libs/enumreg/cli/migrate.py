"""`enumreg migrate`."""

from typing import Annotated

import typer

from enumreg.runtime import names
from enumreg.runtime.settings import DatabaseSettings
from enumreg.runtime.storage import migrations


def migrate(
    name: Annotated[str, typer.Argument(metavar="SERVICE", help=", ".join(names.SCHEMAS))],
) -> None:
    """Bring a service's schema at ENUMREG_DATABASE_URL up to date. Safe to run again."""
    if name not in names.PACKAGES:
        raise typer.BadParameter(f"{name!r} is none of {', '.join(names.SCHEMAS)}")
    if name not in names.SCHEMAS:
        print(f"{name} has no database")
        return
    applied = migrations.migrate(name, DatabaseSettings.load().database_url.get_secret_value())
    print(f"{name}: applied {', '.join(applied)}" if applied else f"{name}: already up to date")
