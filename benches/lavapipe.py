"""The kernels against themselves, on the software driver."""

import json
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

from own import COMMAND
from timing import in_turns, ratio

FIXED = "method = { k = 6, s = 4, step = 0.25 }"
STARTS = {
    "pendulum": "count = 4096\nvalues.q.uniform = [0.1, 3]",
    "henon-heiles": "count = 4096\nvalues = { y.uniform = [-0.2, 0.2], px.uniform = [0.2, 0.4] }",
    "fpu": "count = 64\nvalues.p.normal = [0, 0.15]",
}


def run(study: Path, *flags: str) -> float | None:
    """The seconds of its steps, unless it is refused."""
    with tempfile.TemporaryDirectory() as out:
        words = [COMMAND, "run", study, "--out", out, "--device", "gpu", "--adapter", "lavapipe", *flags]
        if subprocess.run(words, capture_output=True).returncode:
            return None
        return json.loads(Path(out, "run.json").read_text())["seconds"]["integrate"]


def seconds(text: str, precision: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text(text)
        spent = run(study, "--precision", precision)
    assert spent is not None, text
    return spent


def lavapipe() -> None:
    for name, starts in STARTS.items():
        text = f'model.name = "{name}"\n{FIXED}\ntime.end = 100\n[ensemble]\n{starts}'
        double, single = in_turns(
            *(partial(seconds, text, precision) for precision in ("df64", "f32")), turns=3
        )
        ratio(f"df64 over f32, {name}, HBVM(6,4)", double / single)
    for name, method in {"by default": "", "with a fixed step": "method.step = 0.25"}.items():
        chain = 'model = {{ name = "fpu", sites = {} }}\n{}\ntime.end = 20\n[ensemble]\n' + STARTS["fpu"]
        long, short = in_turns(
            *(partial(seconds, chain.format(sites, method), "f32") for sites in (1000, 100)), turns=3
        )
        ratio(f"a chain of 1,000 sites over 100, f32, {name}", long / short)


def compiling() -> None:
    """A shard so thin has no rows, and ends where the first step would begin."""
    for study in sorted(Path("examples").glob("*.toml")):
        began = time.perf_counter()
        has_run = run(study, "--shard", f"0/{1 << 40}") is not None
        ratio(
            f"seconds to the first step in df64, {study.stem}",
            time.perf_counter() - began if has_run else float("nan"),
        )
