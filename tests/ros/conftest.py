"""These tests start real DDS, so they exist only for `make test-ros`, which isolates them."""

import pytest
from ros_robot import Robot, is_isolated

collect_ignore_glob = [] if is_isolated() else ["*.py"]


@pytest.fixture(autouse=True)
def only_in_isolation():
    """pytest does collect a file that is named on its command line."""
    if not is_isolated():
        pytest.skip("run `make test-ros`, which keeps DDS on this machine")


@pytest.fixture(scope="session")
def robots(tmp_path_factory):
    """Starts a robot."""
    if not is_isolated():
        pytest.skip("run `make test-ros`, which keeps DDS on this machine")
    started = []

    def start(*options):
        started.append(Robot(tmp_path_factory.mktemp("robot"), *options))
        return started[-1]

    yield start
    for each in started:
        each.close()


@pytest.fixture(scope="session")
def shared_robot(robots):
    return robots()


@pytest.fixture
def robot(shared_robot):
    shared_robot.forget()
    return shared_robot
