"""Runs the shards of a study as Dask tasks. Dask does the scheduling and the retries."""

import hashlib
import json
import pickle
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from distributed import Client, as_completed, get_client, get_worker

from . import _native
from ._progress import Reporter
from ._request import Request, Settings

# What was asked for, so that a rerun can tell its own shards from another study's.
REQUEST = "cluster.json"
SHARDS = "shards"
# Enough tasks to even out the load, with enough rows each to fill the lanes and few enough to send back.
TASKS_PER_THREAD = 4
FEWEST_ROWS = 256
MOST_ROWS = 100_000


def run(client: Client, request: Request, settings: Settings, out: Path, reporter: Reporter) -> None:
    """Leaves the whole result in `out`."""
    count = _claim(client, request, out)
    if (out / "run.json").exists():
        return
    folders = [out / SHARDS / str(index) for index in range(count)]
    # As data, a large request is sent once to each worker and is kept by the scheduler for retries.
    shared = client.submit(pickle.loads, pickle.dumps(request))
    tasks = {
        client.submit(_run_shard, shared, replace(settings, shard=(index, count)), pure=False): folder
        for index, folder in enumerate(folders)
        if not folder.exists()
    }
    try:
        for task in as_completed(list(tasks)):
            _write(tasks.pop(task), task.result())
            task.release()
            reporter("progress", 1 - len(tasks) / count)
    finally:
        client.cancel(list(tasks))
    _native.merge(folders, out)
    shutil.rmtree(out / SHARDS)
    for warning in json.loads(_native.check_folder(out)[0])["warnings"]:
        reporter("warning", warning)


def _claim(client: Client, request: Request, out: Path) -> int:
    """Records the request in `out`, or checks it against the one there. Returns the number of shards."""
    rows = _native.trajectories(request)
    digest = hashlib.sha256(repr((request.json, request.device, request.precision)).encode())
    digest.update(request.path.read_bytes() if request.path else b"")
    digest.update(request.starts[0] if request.starts else b"")
    record = out / REQUEST
    known = json.loads(record.read_text()) if record.exists() else {}
    if known.get("digest") == digest.hexdigest():
        return int(known["shards"])
    if known or (out / "run.json").exists():
        raise ValueError(f"{out} already holds another result; remove it, or choose another folder")
    threads = max(sum(client.nthreads().values()), 8)
    count = max(min(TASKS_PER_THREAD * threads, rows // FEWEST_ROWS), -(-rows // MOST_ROWS))
    out.mkdir(parents=True, exist_ok=True)
    draft = record.with_suffix(".draft")
    draft.write_text(json.dumps({"digest": digest.hexdigest(), "shards": count}))
    draft.replace(record)
    return count


def _run_shard(request: Request, settings: Settings) -> dict[str, bytes]:
    """The files of one shard. Workers need not share a disk with the client."""
    adapter = settings.adapter or (_own_adapter() if request.device in ("auto", "gpu") else None)
    with tempfile.TemporaryDirectory(dir=get_worker().local_directory) as name:
        folder = Path(name)
        own = replace(settings, out=folder, adapter=adapter, threads=settings.threads or 1)
        _native.run(request, own, lambda kind, value: None)
        files = (path for path in folder.rglob("*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def _own_adapter() -> str | None:
    """Deals a machine's GPUs out among its workers."""
    hardware = [adapter for adapter in json.loads(_native.devices()) if not adapter["software"]]
    # One GPU may be listed once for each back end.
    hardware = [adapter for adapter in hardware if adapter["backend"] == hardware[0]["backend"]]
    if len(hardware) < 2:
        return None
    workers = get_client().scheduler_info(n_workers=-1)["workers"]
    return str(hardware[rank_on_host(workers, get_worker().address) % len(hardware)]["index"])


def rank_on_host(workers: dict[str, dict[str, object]], address: str) -> int:
    """A worker's place among those of its machine, by name, which a restart keeps."""
    neighbours = [other for other in workers if workers[other]["host"] == workers[address]["host"]]
    return sorted(neighbours, key=lambda other: str(workers[other]["name"])).index(address)


def _write(folder: Path, files: dict[str, bytes]) -> None:
    """Whole or not at all."""
    draft = folder.with_suffix(".draft")
    for name, contents in files.items():
        (draft / name).parent.mkdir(parents=True, exist_ok=True)
        (draft / name).write_bytes(contents)
    draft.rename(folder)
