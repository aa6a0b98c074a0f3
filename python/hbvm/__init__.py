"""Energy-conserving integration of trajectory ensembles, on any GPU or on the CPU."""

import json
import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._progress import Reporter
from ._request import Settings, Study, make_request
from ._result import Result, assemble, load, read

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["Result", "devices", "load", "run", "tableau"]
__version__: str = _native.version()

# Without this folder, as on a cluster, Mesa's layer for ordering displays prints false errors.
if "XDG_RUNTIME_DIR" not in os.environ:
    os.environ.setdefault("NODEVICE_SELECT", "1")


def run(
    study: Study,
    starts: object = None,
    device: str = "auto",
    precision: str | None = None,
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    *,
    adapter: str | int | None = None,
    threads: int | None = None,
    memory: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
) -> Result:
    """Runs a study. A trajectory that fails gets its status and a RuntimeWarning; it raises nothing.

    Args:
        study: A dict shaped like a study file, or the path of one. Expressions are text or SymPy's.
        starts: Rows of state, or named columns: a data frame, a table, a dict of arrays or records. They
            replace the study's ensemble, or only its `file` if the ensemble's formulas build on columns.
        device: "auto", "gpu", "cpu" or "reference".
        precision: The least precision: "f32", "df64" or "f64". A GPU otherwise uses df64.
        out: A folder to stream the result to. The arrays are then mapped from its files.
        client: A `dask.distributed` client, on which shards run as tasks. With `out`, a rerun skips
            the shards that are done, and refuses the folder if any input has changed.
        adapter: The GPU, by index or by a part of its name.
        threads: CPU threads. The default is one for each core, or one for each task with `client`.
        memory: The cap on the working buffers, in bytes.
        resume: Goes on with the run in `out`, or extends it to a later end. Not with `client`.
        overwrite: Replaces the result in `out`. Not with `client`.
        progress: Shows a bar in a terminal or a notebook.

    Raises:
        ValueError: The study or an argument is wrong. The message is that of the command.
        RuntimeError: The GPU is missing, failed, or misses its precision.
        OSError: The result cannot be written.
    """
    request = make_request(study, starts, device, precision)
    folder = None if out is None else Path(out)
    if any(count is not None and count < 1 for count in (threads, memory)):
        raise ValueError("`threads` and `memory` must be at least 1")
    settings = Settings(
        folder, None if adapter is None else str(adapter), threads, memory, None, resume, overwrite
    )
    with Reporter(progress) as reporter:
        if client is not None:
            from . import _cluster

            if resume or overwrite:
                raise ValueError(
                    "`resume` and `overwrite` do not go with `client`; a rerun resumes by itself"
                )
            with tempfile.TemporaryDirectory() as scratch:
                _cluster.run(client, request, settings, folder or Path(scratch), reporter)
                return read(folder or Path(scratch), mapped=folder is not None)
        in_memory = _native.run(request, settings, reporter)
    if in_memory is None:
        return load(folder or "")
    report, buffers, labels = in_memory
    types = {"status": np.uint8, "stopped_by": np.int8}
    arrays = {
        name: np.frombuffer(data, types.get(name, np.float64)).reshape(shape)
        for name, (data, shape) in buffers.items()
    }
    return assemble(report, arrays, labels)


def devices() -> list[dict[str, Any]]:
    """This machine's adapters, hardware first: index, name, backend, driver, software and precisions."""
    return list(json.loads(_native.devices()))


def tableau(k: int, s: int) -> dict[str, Any]:
    """The matrices of HBVM(k,s) as arrays: c, b, P, I, X, IX, PtOmega, A, A_bar and b_bar; and k, s, order.

    Raises ValueError unless 1 ≤ s ≤ 64 and s ≤ k ≤ 128.
    """
    if min(k, s) < 0:
        raise ValueError("k and s must be positive")
    parts = json.loads(_native.tableau(k, s))
    return {name: np.array(part) if isinstance(part, list) else part for name, part in parts.items()}
