"""The console: pages rendered on the server, which need no script."""

from enumreg_web.console.pages import (
    account,
    batches,
    contacts,
    number_changes,
    numbers,
    public,
    routes,
)
from enumreg_web.console.visits import Console

__all__ = ["ROUTERS", "Console"]

# The first match wins: `/numbers/new` comes before `/numbers/{name}`, and the catch-all last.
ROUTERS = [
    each.pages.router
    for each in (account, number_changes, numbers, routes, contacts, batches, public)
]
