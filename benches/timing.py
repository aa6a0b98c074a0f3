"""Timing on a noisy machine: the sides of a ratio take turns, and each keeps its best turn."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

TURNS = 5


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
