"""Passes a run's notices on to the user."""

import logging
import sys
import time
import warnings
from typing import Any

# A shorter run shows no bar, and does not pay for importing one.
QUIET_SECONDS = 0.5


class Reporter:
    """Logs choices, keeps warnings until the end, and shows a bar in a terminal or a notebook."""

    def __init__(self, show: bool) -> None:
        self.show = show and (sys.stderr is not None and sys.stderr.isatty() or "ipykernel" in sys.modules)
        self.began = time.monotonic()
        self.bar: Any = None
        self.warnings: list[str] = []

    def __call__(self, kind: str, value: str | float) -> None:
        if kind == "warning":
            self.warnings.append(str(value))
        elif kind == "info":
            logging.getLogger("hbvm").info(value)
        elif self.show and time.monotonic() - self.began > QUIET_SECONDS:
            if self.bar is None:
                from tqdm.auto import tqdm

                layout = "{l_bar}{bar}| {remaining} left"
                self.bar = tqdm(total=1.0, initial=float(value), bar_format=layout, leave=False)
            self.bar.update(min(float(value), 1.0) - self.bar.n)

    def __enter__(self) -> "Reporter":
        return self

    def __exit__(self, *_: object) -> None:
        if self.bar is not None:
            self.bar.close()
        for warning in self.warnings:
            warnings.warn(warning, RuntimeWarning, stacklevel=3)
