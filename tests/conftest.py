import os
from pathlib import Path

import pytest
from hypothesis import settings

# Tests run side by side, and so do their stacks: more threads would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    folder = os.environ.get("GAITBUS_CORPUS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs labelled recordings: point GAITBUS_CORPUS at a folder in the corpus layout")
    return Path(folder).resolve()
