"""A scheduler and two worker processes of the test's own, on loopback."""

import os
import shutil
import signal
import socket

import pytest

from bondwork.behaviours import InputError
from bondwork.missions.authoring import library
from bondwork.missions.testing import campaign, workers
from bondwork.missions.testing.mission_source import Source, load_short, open_source
from bondwork.missions.testing.trial import Trial

distributed = pytest.importorskip("distributed")


def test_a_cluster_finds_the_same_even_when_a_worker_dies(workshop):
    alone = campaign(workshop, runs=30, seed=5)
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=str(workshop.parent),
        silence_logs=50,
    ) as cluster:
        victims = [cluster.workers[0].pid]

        def kill_a_worker(verdict):
            if victims:
                os.kill(victims.pop(), signal.SIGKILL)

        address = cluster.scheduler_address
        spread = campaign(workshop, runs=30, seed=5, cluster=address, progress=kill_a_worker)

    assert not victims
    assert spread.verdicts == alone.verdicts
    assert spread.as_json() == alone.as_json()


def test_a_worker_needs_none_of_the_missions_files(workshop):
    source = Source.of(load_short(workshop))
    workshop.rename(workshop.with_name("elsewhere"))

    assert list(open_source(source).config.devices) == ["motor", "ranger", "io"]


def test_an_address_with_no_scheduler_gets_one_message(workshop, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_S", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))

        with pytest.raises(InputError, match="no dask scheduler answers"):
            campaign(workshop, runs=1, cluster=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_workers_that_cannot_see_a_plugin_are_sent_it(tmp_path):
    folder = shutil.copytree(library.FOLDER / "starter", tmp_path / "drill")
    source = Source.of(load_short(folder))
    shutil.rmtree(folder)
    trials = [Trial(1, ("ceiling.mesh",), 600.0)]

    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            local_directory=str(tmp_path),
            silence_logs=50,
        ) as cluster,
        workers.on_cluster([source], cluster.scheduler_address) as run,
    ):
        ((_, verdict),) = run([dict(enumerate(trials))])

    assert (verdict.outcome, verdict.prompts) == ("completed", 1)
