"""Passes a run's notices on to the user."""

import logging
import sys
import time
import warnings
from typing import Any

# A shorter run shows no bar, and does not pay for importing one.
QUIET_SECONDS = 0.5
# A longer one logs its warnings while it can still be interrupted. Raising them then could lose its result.
PATIENT_SECONDS = 3.0


class Reporter:
    """Logs choices, keeps warnings until the end, and shows a bar in a terminal or a notebook."""

    def __init__(self, show: bool) -> None:
        self.show = show and (sys.stderr is not None and sys.stderr.isatty() or "ipykernel" in sys.modules)
        self.began = time.monotonic()
        self.bar: Any = None
        self.warnings: list[str] = []
        self.logged = 0

    def __call__(self, kind: str, value: str | float) -> None:
        if kind == "warning":
            self.warnings.append(str(value))
        elif kind == "info":
            logging.getLogger("hbvm").info(value)
        else:
            self.advance(float(value), time.monotonic() - self.began)

    def advance(self, done: float, seconds: float) -> None:
        if seconds > PATIENT_SECONDS and done < 1.0:
            for warning in self.warnings[self.logged :]:
                logging.getLogger("hbvm").warning(warning)
            self.logged = len(self.warnings)
        if self.show and seconds > QUIET_SECONDS:
            if self.bar is None:
                from tqdm.auto import tqdm

                layout = "{l_bar}{bar}| {remaining} left"
                self.bar = tqdm(total=1.0, initial=done, bar_format=layout, leave=False)
            self.bar.update(min(done, 1.0) - self.bar.n)

    def __enter__(self) -> "Reporter":
        return self

    def __exit__(self, *_: object) -> None:
        if self.bar is not None:
            self.bar.close()
        for warning in self.warnings:
            warnings.warn(warning, RuntimeWarning, stacklevel=3)
