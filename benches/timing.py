"""Timing on a noisy machine: the sides of a ratio take turns, and each keeps its best turn."""

import ctypes
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

TURNS = 5
OUT = Path("target/bench")


def compiled(name: str) -> ctypes.CDLL:
    """A file of C beside this one, built for this processor."""
    library, flags = OUT / f"{name}.so", ["-O3", "-march=native", "-ffp-contract=fast", "-shared", "-fPIC"]
    OUT.mkdir(parents=True, exist_ok=True)
    subprocess.run(["cc", *flags, Path(__file__).with_name(f"{name}.c"), "-o", library], check=True)
    return ctypes.CDLL(str(library))


def processor_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def in_turns(*runs: Callable[[], float], turns: int = TURNS) -> list[float]:
    return list(np.min([[run() for run in runs] for _ in range(turns)], axis=0))


def at_once(run: Callable[[], float]) -> float:
    """The time of two runs side by side. Two virtual processors may share one core."""
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(lambda _: run(), range(2)))


def heading(*columns: str) -> None:
    row(*columns)
    print("|---" + "|--:" * (len(columns) - 1) + "|")


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def ratio(name: str, value: float) -> None:
    row(name, f"{value:.3g}")
