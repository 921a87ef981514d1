import pytest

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
