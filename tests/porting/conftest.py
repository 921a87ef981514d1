import pytest

from tests.porting.carrier import Carrier
from tests.support.numbers import fresh_number


@pytest.fixture
def owner(sandbox):
    with Carrier(sandbox) as carrier:
        yield carrier


@pytest.fixture
def rival(sandbox):
    with Carrier(sandbox) as carrier:
        yield carrier


@pytest.fixture
def e164():
    return fresh_number("private")


@pytest.fixture
def block(owner, e164):
    """The 10,000 numbers around `e164`."""
    owner.create(e164[:-4], "block")
    return e164[:-4]
