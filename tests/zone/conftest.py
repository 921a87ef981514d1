import pytest

from tests.zone.rig import Rig


@pytest.fixture(scope="module")
def rig(sandbox):
    """Shared by the tests of one file: use fresh numbers. Its guard is off."""
    with Rig(sandbox, removal_guard_share=1) as running:
        yield running
