"""A progress bar on standard error."""

import sys
import time


class Bar:
    WIDTH = 30
    SECONDS_BETWEEN_DRAWS = 0.1

    def __init__(self, is_shown: bool | None) -> None:
        """By default it shows on a terminal or in a notebook."""
        is_watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self.is_shown, self.done, self.line = is_watched if is_shown is None else is_shown, 0, ""
        self.started = self.drawn = 0.0

    def advance(self, frames: int, verdict: str) -> None:
        now = time.monotonic()
        self.done, self.started = self.done + 1, self.started or now
        if self.is_shown and (now - self.drawn > self.SECONDS_BETWEEN_DRAWS or self.done == frames):
            left = (now - self.started) / max(self.done - 1, 1) * (frames - self.done)
            filled = "#" * (self.WIDTH * self.done // frames)
            self._draw(
                f"[{filled:{self.WIDTH}}] {self.done}/{frames} frames, tracking {verdict}, {left:.0f} s left"
            )
            self.drawn = now

    def show_finishing(self, share: float) -> None:
        self.show_share("finishing the mesh", share)

    def show_share(self, work: str, share: float) -> None:
        now = time.monotonic()
        if self.is_shown and (now - self.drawn > self.SECONDS_BETWEEN_DRAWS or share == 1):
            self._draw(f"[{'#' * int(self.WIDTH * share):{self.WIDTH}}] {work}, {share:.0%}")
            self.drawn = now

    def clear(self) -> None:
        if self.line:
            self._draw("", end="\r")

    def end(self) -> None:
        if self.line:
            print(file=sys.stderr)

    def _draw(self, line: str, end: str = "") -> None:
        print("\r" + line.ljust(len(self.line)), end=end, file=sys.stderr, flush=True)
        self.line = line
