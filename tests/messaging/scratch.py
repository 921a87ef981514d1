"""A service on an empty database of its own, for tests that would spoil the shared one."""

from contextlib import contextmanager

from enumreg.runtime.rpc.direct import DirectClient
from enumreg.sandbox.home import POSTGRES
from tests.support.policy import unique


@contextmanager
def scratch(sandbox, service, **settings):
    """The replica, and the operator's client of it."""
    name = unique(service)
    sandbox.sql(f"CREATE DATABASE {name}")
    url = sandbox.home.database_url(POSTGRES, name)
    sandbox.cli("migrate", service, database_url=url)
    with (
        sandbox.replica(service, database_url=url, **settings) as replica,
        DirectClient(service, replica.address(), sandbox.home.identity("operator")) as client,
    ):
        yield replica, client
    sandbox.sql(f"DROP DATABASE {name} WITH (FORCE)")
