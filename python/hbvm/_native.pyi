from collections.abc import Callable
from pathlib import Path

from ._request import Request, Settings

def run(
    request: Request, settings: Settings, tell: Callable[[str, str | float], None]
) -> tuple[str, dict[str, tuple[bytearray, list[int]]]] | None:
    """The report and each array's bytes and shape, or None if the result went to a folder."""

def trajectories(request: Request) -> int:
    """Checks a study, and counts its rows."""

def check_folder(folder: Path) -> str:
    """The report of a folder, which must hold a whole result."""

def merge(folders: list[Path], out: Path) -> None: ...
def version() -> str: ...
def devices() -> str: ...
def tableau(k: int, s: int) -> str: ...
def command(words: list[str]) -> int: ...
