import json
import os
import shutil
import signal
import threading
import time
from pathlib import Path

import hbvm
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from hbvm import _cluster


@pytest.fixture(scope="module")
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


@pytest.mark.parametrize("edited", ["study.toml", "stars.csv", "label", "well.txt"])
def test_a_result_is_not_reused_after_a_file_is_edited(client, tmp_path, edited):
    texts = {
        "study.toml": "time.end = 1\nensemble.file = 'stars.csv'\n[model]\nvariables = ['x']\n"
        "equations = ['V(x)']\ntables.V = { file = 'well.txt', axes = [[0, 9]] }",
        "stars.csv": "name,x\nVega,1\n",
        "well.txt": "1\n1\n1\n1\n",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)

    def run(out):
        return hbvm.run(tmp_path / "study.toml", client=client, out=out and tmp_path / out)

    assert run("out").final[0, 0] == run("out").final[0, 0] == pytest.approx(2)
    name, change = ("stars.csv", ("Vega", "Sun")) if edited == "label" else (edited, ("1", "2"))
    (tmp_path / name).write_text(texts[name].replace(*change))
    with pytest.raises(ValueError, match=f"another result.*{name}"):
        run("out")
    assert run(None).final[0, 0] == pytest.approx(2 if edited == "label" else 3)


def test_a_result_is_not_reused_for_other_arguments(client, tmp_path, monkeypatch):
    study = {"model": {"name": "pendulum"}, "time": {"end": 1}}
    frame = pd.DataFrame({"q": [1.0], "p": [0.0], "name": ["a"]})
    first = {"study": study, "starts": frame, "device": "cpu", "client": client, "out": tmp_path}
    assert hbvm.run(**first).labels["name"] == hbvm.run(**first).labels["name"] == ["a"]
    swapped = frame.rename(columns={"q": "p", "p": "q"})
    for change in [
        *({"starts": other} for other in (swapped, frame.assign(name="b"), frame.assign(q=2.0), [1, 0])),
        {"device": "reference"},
        {"precision": "f32"},
    ]:
        with pytest.raises(ValueError, match="another result"):
            hbvm.run(**first | change)
    with monkeypatch.context() as later_release:
        later_release.setattr(hbvm._native, "version", lambda: "9")
        assert hbvm.run(**first).labels["name"] == ["a"]
    hbvm.run(study, [2, 0], out=tmp_path, overwrite=True)
    with pytest.raises(ValueError, match="another result"):
        hbvm.run(**first)


def test_shards_of_unknown_inputs_are_refused(client, study, tmp_path):
    (tmp_path / "shards" / "0").mkdir(parents=True)
    with pytest.raises(ValueError, match="another result"):
        hbvm.run(study, client=client, out=tmp_path)


def test_workers_read_the_file_that_the_client_sees(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stars = tmp_path / "stars.csv"
    stars.write_text("q,p,mass\n1,0,5\n")
    ensemble = {"file": "stars.csv", "values": {"p": 2}, "count": 600}
    study = {"model": {"name": "pendulum"}, "time": {"end": 0}, "ensemble": ensemble}
    with pytest.warns(RuntimeWarning) as told:
        assert hbvm.run(study, client=client).initial[-1].tolist() == [1, 2]
    assert sum("`mass`" in str(one.message) for one in told) == 1
    count = _cluster._shard_count
    monkeypatch.setattr(_cluster, "_shard_count", lambda *both: stars.write_text("q\n3\n") and count(*both))
    with pytest.raises(ValueError, match="stars.csv is not the same on a worker"):
        hbvm.run(study, client=client)


def test_measurements_survive_a_cluster(client, sweep, same, tmp_path):
    sweep["ensemble"] |= {"count": 100, "values": {**sweep["ensemble"]["values"], "v": {"uniform": [0, 1]}}}
    sweep["time"]["transient"] = 0.5
    sweep["event"][0]["stop"] = 3
    spread, alone = hbvm.run(sweep, client=client, out=tmp_path), hbvm.run(sweep)
    assert json.loads((tmp_path / "cluster.json").read_text())["shards"] == 3
    assert set(alone.stopped_by) == {-1, 0, 1} and np.isfinite(alone.history["spectrum"][0]).all()
    same(spread, alone)
    np.testing.assert_allclose(
        spread.observables_by_grid["place"], alone.observables_by_grid["place"], atol=1e-13
    )


def test_a_folder_of_format_1_goes_on_unless_its_starts_were_edited(client, tmp_path):
    shutil.copytree(Path(__file__).parent / "format-1-cluster", tmp_path, dirs_exist_ok=True)
    study, starts, out = (tmp_path / name for name in ("study.toml", "starts.csv", "result"))
    stored, text = np.load(out / "shards/0/final.npy"), starts.read_text()
    starts.write_text(text.replace("2,0", "2.5,0"))
    with pytest.raises(ValueError, match="another result"):
        hbvm.run(study, client=client, out=out)
    starts.write_text(text)
    for _ in range(2):
        result = hbvm.run(study, client=client, out=out)
        assert np.array_equal(result.final[:1], stored)
        assert np.abs(result.final - np.outer([1, 2], [np.cos(3), -np.sin(3)])).max() < 1e-9


def test_a_folder_of_format_2_goes_on(client, tmp_path):
    shutil.copytree(Path(__file__).parent / "format-2-cluster", tmp_path, dirs_exist_ok=True)
    model = {"hamiltonian": "(p^2 + q^2)/2", "coordinates": ["q"], "momenta": ["p"]}
    stored = np.load(tmp_path / "shards/0/final.npy")
    result = hbvm.run({"model": model, "time": {"end": 3}}, [[1, 0], [2, 0]], client=client, out=tmp_path)
    assert np.array_equal(result.final[:1], stored)
    assert np.abs(result.final - np.outer([1, 2], [np.cos(3), -np.sin(3)])).max() < 1e-9
