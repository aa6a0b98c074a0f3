import os
import signal
import threading
import time

import hbvm
import numpy as np
import pytest
from distributed import Client, LocalCluster
from hbvm import _cluster


@pytest.fixture
def client():
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        yield client


def test_a_cluster_gives_the_bits_of_one_process(client, study, same):
    spread, alone = hbvm.run(study, client=client), hbvm.run(study)
    same(spread, alone)
    assert np.abs(spread.observables["height"] - alone.observables["height"]).max() < 1e-14
    same(hbvm.run(study, alone.initial, client=client), hbvm.run(study, alone.initial))
    with pytest.raises(ValueError, match="must be positive"):
        hbvm.run({**study, "method": {"step": -1}}, client=client)


def test_a_killed_worker_changes_nothing(client, study, same, tmp_path):
    study["time"] = {"end": 500, "save_every": 100}
    study["ensemble"]["count"] = 4096
    victim, killed = next(iter(client.run(os.getpid).values())), []

    def kill_after_the_first_shard():
        while not any(tmp_path.glob("shards/*")) and not (tmp_path / "run.json").exists():
            time.sleep(0.005)
        os.kill(victim, signal.SIGKILL)
        killed.append(not (tmp_path / "run.json").exists())

    threading.Thread(target=kill_after_the_first_shard, daemon=True).start()
    same(hbvm.run(study, client=client, out=tmp_path), hbvm.run(study))
    assert killed == [True]


def test_a_rerun_skips_the_finished_shards(client, study, same, tmp_path, monkeypatch):
    write, written = _cluster._write, []

    def write_until_interrupted(folder, files):
        written.append(folder.name)
        write(folder, files)
        if len(written) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(_cluster, "_write", write_until_interrupted)
    with pytest.raises(KeyboardInterrupt):
        hbvm.run(study, client=client, out=tmp_path)
    with pytest.raises(ValueError, match="another result"):
        hbvm.run({**study, "time": {"end": 1}}, client=client, out=tmp_path)
    for _ in range(2):
        same(hbvm.run(study, client=client, out=tmp_path), hbvm.run(study))
    assert sorted(written) == list("01234")


def test_workers_of_one_machine_get_different_ranks():
    workers = {"a": {"host": "x", "name": 1}, "b": {"host": "y", "name": 2}, "c": {"host": "x", "name": 0}}
    assert [_cluster.rank_on_host(workers, address) for address in workers] == [1, 0, 0]
