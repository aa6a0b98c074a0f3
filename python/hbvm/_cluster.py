"""Runs the shards of a study as Dask tasks. Dask does the scheduling and the retries."""

import json
import pickle
import re
import shutil
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

from distributed import Client, as_completed, get_client, get_worker

from . import _claim, _native
from ._plain import part
from ._progress import Reporter
from ._request import Request, Settings

# Enough tasks to even out the load, with enough rows each to fill the lanes and few enough to send back.
TASKS_PER_THREAD = 4
FEWEST_ROWS = 256
MOST_ROWS = 100_000


def run(client: Client, request: Request, settings: Settings, out: Path, reporter: Reporter) -> None:
    """Leaves the whole result in `out`."""
    given, request = request, _anchored(request)
    # Taken first, so that a file that is edited from here on cannot pass for the one that was checked.
    inputs = _claim.inputs(request, _native.files(request), settings.adapter)
    _claim.upgrade(out, given, inputs)
    count = _claim.claim(out, inputs, _shard_count(client, _native.trajectories(request)))
    if not (out / _claim.REPORT).exists():
        folders = [out / _claim.SHARDS / str(index) for index in range(count)]
        _run_shards(
            client, replace(request, method=_claim.stored_method(out)), settings, inputs, folders, reporter
        )
        _native.merge(folders, out)
        _claim.seal(out)
    shutil.rmtree(out / _claim.SHARDS, ignore_errors=True)
    for warning in _told_once(json.loads(_native.check_folder(out)[0])["warnings"], count):
        reporter("warning", warning)


def _anchored(request: Request) -> Request:
    """With absolute paths, since a worker has a working directory of its own."""
    if request.json is None:
        return request
    study = json.loads(request.json)
    for table in [part(study, "ensemble"), *part(study, "model", "tables").values()]:
        if isinstance(table, dict) and isinstance(table.get("file"), str) and table["file"]:
            table["file"] = str(Path(table["file"]).absolute())
    return replace(request, json=json.dumps(study))


def _shard_count(client: Client, rows: int) -> int:
    threads = max(sum(client.nthreads().values()), 8)
    return max(min(TASKS_PER_THREAD * threads, rows // FEWEST_ROWS), -(-rows // MOST_ROWS))


def _run_shards(
    client: Client,
    request: Request,
    settings: Settings,
    inputs: dict[str, str],
    folders: list[Path],
    reporter: Reporter,
) -> None:
    # As data, a large request is sent once to each worker and is kept by the scheduler for retries.
    shared = client.submit(pickle.loads, pickle.dumps((request, _native.files(request), inputs)), pure=False)
    tasks = {
        client.submit(_run_shard, shared, replace(settings, shard=(index, len(folders))), pure=False): folder
        for index, folder in enumerate(folders)
        if not folder.exists()
    }
    try:
        for task in as_completed(list(tasks)):
            _write(tasks.pop(task), task.result())
            task.release()
            reporter("progress", 1 - len(tasks) / len(folders))
    finally:
        client.cancel(list(tasks))


def _run_shard(shared: tuple[Request, list[Path], dict[str, str]], settings: Settings) -> dict[str, bytes]:
    """The files of one shard. Workers need not share a disk with the client."""
    request, paths, inputs = shared
    adapter = settings.adapter or (_own_adapter() if request.device in ("auto", "gpu") else None)
    with tempfile.TemporaryDirectory(dir=get_worker().local_directory) as name:
        folder = Path(name)
        own = replace(settings, out=folder, adapter=adapter, threads=settings.threads or 1)
        _claim.check_worker(inputs, paths)
        _native.run(request, own, lambda kind, value: None)
        # The run has read its files at some time between the two checks.
        _claim.check_worker(inputs, paths)
        files = (path for path in folder.rglob("*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def _told_once(warnings: list[str], shards: int) -> list[str]:
    """A warning about the study itself comes from every shard."""
    texts = [re.sub(r"^shard \d+: ", "", warning) for warning in warnings]
    counts = Counter(texts)
    told = (
        f"each shard: {text}" if counts[text] == shards else whole
        for text, whole in zip(texts, warnings, strict=True)
    )
    return list(dict.fromkeys(told))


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
