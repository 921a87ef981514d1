import pytest

from enumreg.setup.certificates import new_signer


@pytest.fixture(scope="package")
def signer():
    return new_signer("an entity")
