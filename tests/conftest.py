import gc
import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
LONGEST = ("wall_clock", "first_hour", "/library/", "/skills/", "/records/", "/testing/", "/cli/")

# The workers already fill the cores. This reaches them and every process that a test starts.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Copies of cells set off full collections, which at the default threshold are a tenth of the time.
gc.set_threshold(20_000)


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """Two more than the cores, since the workers with the two `wall_clock` groups mostly wait."""
    return (yield) + 2


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """A worker takes a whole file, so that its scenes are made once. The long ones start first."""
    if not hasattr(config, "workerinput"):
        return
    for item in items:
        if item.get_closest_marker("xdist_group") is None:
            item.add_marker(pytest.mark.xdist_group(item.nodeid.partition("::")[0]))

    def rank(item):
        group = item.get_closest_marker("xdist_group").args[0]
        return next((at for at, word in enumerate(LONGEST) if word in group), len(LONGEST))

    items.sort(key=rank)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the reference data in ../shared is not part of the project")
    return SHARED / "data"
