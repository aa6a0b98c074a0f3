from collections.abc import Callable
from pathlib import Path

from ._request import Request, Settings

def run(
    request: Request, settings: Settings, tell: Callable[[str, str | float], None]
) -> tuple[str, dict[str, tuple[bytearray, list[int]]], dict[str, list[str]]] | None:
    """The report, each array's bytes and shape, and the labels; or None if the result went to a folder."""

def trajectories(request: Request) -> int:
    """Checks a study, and counts its rows."""

def files(request: Request) -> list[Path]:
    """Every file that a run reads."""

def builds_on(request: Request, header: list[str]) -> bool:
    """Whether the study's ensemble needs the rows of a table with this header."""

def header(path: Path, known: list[str]) -> list[str]:
    """The header of a file of starts, which is found by the `known` names in it."""

def summary(report: str) -> str:
    """What the command prints after a run."""

def check_folder(folder: Path) -> tuple[str, dict[str, list[str]]]:
    """The report and the labels of a folder, which must hold a whole result."""

def merge(folders: list[Path], out: Path) -> None: ...
def version() -> str: ...
def devices() -> str: ...
def tableau(k: int, s: int) -> str: ...
def command(words: list[str]) -> int: ...
