from pathlib import Path

import pytest


@pytest.fixture
def project(bondwork):
    """Writes a mission folder, with a tree that runs a body for each item of the job."""

    def write(files, body='<Paint spot="{spot}"/>', folder="mine", more=""):
        loop = f'<BehaviorTree ID="Main"><ForEach item="{{spot}}">{body}</ForEach></BehaviorTree>'
        tree = f'<root BTCPP_format="4" main_tree_to_execute="Main">{loop}{more}</root>'
        for name, text in {"mission.xml": tree, **files}.items():
            (path := Path(folder, name)).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text if isinstance(text, bytes) else text.encode())

    return write
