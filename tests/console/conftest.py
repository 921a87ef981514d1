import pytest

from tests.console.visitor import Visitor
from tests.support.web import Api


@pytest.fixture
def api(sandbox):
    """A registrar of this test's own."""
    with Api.of_new_registrar(sandbox) as client:
        yield client


@pytest.fixture
def other(sandbox):
    with Api.of_new_registrar(sandbox) as client:
        yield client


@pytest.fixture
def owner(api):
    """`api`'s registrar, signed in."""
    with Visitor(api.base_url, api.key) as visitor:
        yield visitor


@pytest.fixture
def nobody(sandbox):
    with Visitor(sandbox.info["web"]["url"]) as visitor:
        yield visitor
