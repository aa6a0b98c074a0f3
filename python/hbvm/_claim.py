"""Records the inputs of a cluster's result in its folder, so that nothing there is reused for other ones."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from . import _native
from ._request import Request, Settings

RECORD = "cluster.json"
REPORT = "run.json"
SHARDS = "shards"
VERSION = "hbvm's version"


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
    # A later release goes on with what an earlier one has left.
    names = (known.keys() | wanted.keys()) - {VERSION}
    changed = sorted(name for name in names if known.get(name) != wanted.get(name))
    # Another run may have replaced or extended the result, and left the record.
    if changed or not record or "inputs" not in record or record.get("report") != _digest(out / REPORT):
        reason = f" (changed: {', '.join(changed)})" if changed else ""
        raise ValueError(f"{out} already holds another result{reason}; remove it, or choose another folder")
    return int(record["shards"])


def upgrade(out: Path, request: Request, wanted: dict[str, str]) -> None:
    """Renews a record of format 1 if it is that of this request. Its digest leaves out a file of starts."""
    record = _record(out) or {}
    digest = hashlib.sha256(repr((request.json, request.device, request.precision)).encode())
    digest.update(request.path.read_bytes() if request.path else b"")
    digest.update(request.starts[0] if request.starts else b"")
    if record.get("digest") != digest.hexdigest() or request.columns:
        return
    # The first of so many shards has no rows, but has the starts' checksum.
    empty = _native.run(
        replace(request, device="cpu"), Settings(shard=(0, 1 << 41)), lambda kind, value: None
    )
    checksums = {report["starts_checksum"] for report in _reports(out)}
    if empty and checksums <= {json.loads(empty[0])["starts_checksum"]}:
        _save(out, {"inputs": wanted, "shards": record["shards"], "report": _digest(out / REPORT)})


def stored_method(out: Path) -> tuple[int, int] | None:
    """The k and s of the shards that are done, which a later release might not choose again."""
    return next(((report["k"], report["s"]) for report in _reports(out)), None)


def _reports(out: Path) -> Iterator[dict[str, Any]]:
    shards = (path for path in out.glob(f"{SHARDS}/*/{REPORT}") if path.parent.name.isdigit())
    return (json.loads(path.read_text()) for path in [*out.glob(REPORT), *shards])


def seal(out: Path) -> None:
    """Ties the record to the finished result."""
    _save(out, {**(_record(out) or {}), "report": _digest(out / REPORT)})


def _on_this_machine(files: list[Path]) -> dict[str, str]:
    return {VERSION: _native.version(), **{str(path): _digest(path) or "missing" for path in files}}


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
