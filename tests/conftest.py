import gc
import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"

# The workers already fill the cores. This reaches them and every process that a test starts.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Copies of cells set off full collections, which at the default threshold are a tenth of the time.
gc.set_threshold(20_000)


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since the worker with the group `wall_clock` mostly waits."""
    return (yield) + 1


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the reference data in ../shared is not part of the project")
    return SHARED / "data"
