"""Records the inputs of a cluster's result in its folder, so that nothing there is reused for other ones."""

import hashlib
import json
from pathlib import Path
from typing import Any

from . import _native
from ._request import Request

RECORD = "cluster.json"
REPORT = "run.json"
SHARDS = "shards"


def inputs(request: Request, files: list[Path], adapter: str | None) -> dict[str, str]:
    """A digest of each thing that the bits of a result depend on."""
    starts = hashlib.sha256()
    for name, cells in [("", request.starts), *(request.columns or [])]:
        parts = (name, *cells) if isinstance(cells, tuple) else (name, repr(cells))
        for one in parts:
            starts.update(hashlib.sha256(one if isinstance(one, bytes) else repr(one).encode()).digest())
    return {
        "the study": hashlib.sha256(repr((request.json, request.keeps_ensemble)).encode()).hexdigest(),
        "the starts": starts.hexdigest(),
        "the device": f"{request.device} {adapter}",
        "the precision": str(request.precision),
        **_on_this_machine(files),
    }


def check_worker(known: dict[str, str], files: list[Path]) -> None:
    for name, digest in _on_this_machine(files).items():
        if digest != known.get(name):
            raise ValueError(f"{name} is not the same on a worker as on the client; make it so, and rerun")


def claim(out: Path, wanted: dict[str, str], shards: int) -> int:
    """Records the inputs in `out`, or checks them against those there. Returns the number of shards."""
    record = _record(out)
    if record is None and not any((out / name).exists() for name in (REPORT, SHARDS)):
        _save(out, {"inputs": wanted, "shards": shards})
        return shards
    known = (record or {}).get("inputs", wanted)
    changed = sorted(name for name in known.keys() | wanted.keys() if known.get(name) != wanted.get(name))
    # Another run may have replaced or extended the result, and left the record.
    if changed or not record or "inputs" not in record or record.get("report") != _digest(out / REPORT):
        reason = f" (changed: {', '.join(changed)})" if changed else ""
        raise ValueError(f"{out} already holds another result{reason}; remove it, or choose another folder")
    return int(record["shards"])


def seal(out: Path) -> None:
    """Ties the record to the finished result."""
    _save(out, {**(_record(out) or {}), "report": _digest(out / REPORT)})


def _on_this_machine(files: list[Path]) -> dict[str, str]:
    return {"hbvm's version": _native.version(), **{str(path): _digest(path) or "missing" for path in files}}


def _digest(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _record(out: Path) -> dict[str, Any] | None:
    try:
        return dict(json.loads((out / RECORD).read_text()))
    except FileNotFoundError:
        return None
    except (TypeError, ValueError):
        return {}


def _save(out: Path, record: dict[str, Any]) -> None:
    out.mkdir(parents=True, exist_ok=True)
    draft = (out / RECORD).with_suffix(".draft")
    draft.write_text(json.dumps(record))
    draft.replace(out / RECORD)
