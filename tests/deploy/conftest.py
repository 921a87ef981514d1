import os
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from tests.deploy.images import Images


@pytest.fixture(scope="session")
def images(tmp_path_factory):
    """To build them once for several runs, name a folder in REHEARSAL_STORAGE."""
    kept = os.environ.get("REHEARSAL_STORAGE")
    folder = Path(kept) if kept else tmp_path_factory.mktemp("images")
    with closing(Images(folder)) as built:
        built.build()
        yield built
    if not kept:
        shutil.rmtree(folder)
