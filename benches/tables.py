"""The measurements, and their layout as Markdown tables."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import median

Matrix = Sequence[Sequence[float]]
Row = list[str]


@dataclass(frozen=True)
class Run:
    ms: float
    peak_mib: float
    seconds: float = 0
    tracked: int | None = None
    ate_m: float | None = None
    tracking_ms: float | None = None
    mesh_ms: float | None = None
    target_from_source: Matrix = ()


# Each contender's runs, in the order of the rounds.
Results = dict[str, list[Run]]


def fusion_table(results: Results, peers: list[str]) -> str:
    return markdown(
        results,
        [
            row("ms per frame", results, lambda run: run.ms, 1),
            *(speed_row(results, peer) for peer in peers),
            row("wall clock, s", results, lambda run: run.seconds, 1),
            *(speed_row(results, peer, by_wall_clock=True) for peer in peers),
            row("tracking alone, ms per frame", results, lambda run: run.tracking_ms, 1),
            row("frames tracked", results, lambda run: run.tracked, 0),
            row("ATE, cm", results, lambda run: run.ate_m and 100 * run.ate_m, 2),
            row("meshing, ms", results, lambda run: run.mesh_ms, 0),
            row("peak memory, MiB", results, lambda run: run.peak_mib, 0),
        ],
    )


def registration_table(results: Results, peers: list[str]) -> str:
    ours = results["depthfuse"][0].target_from_source
    return markdown(
        results,
        [
            row("ms", results, lambda run: run.ms, 1),
            *(speed_row(results, peer) for peer in peers),
            row("mm from depthfuse", results, lambda run: 1e3 * distance(ours, run.target_from_source), 1),
            row("degrees from depthfuse", results, lambda run: degrees(ours, run.target_from_source), 3),
            row("peak memory, MiB", results, lambda run: run.peak_mib, 0),
        ],
    )


def distance(a: Matrix, b: Matrix) -> float:
    return math.hypot(*(a[i][3] - b[i][3] for i in range(3)))


def degrees(a: Matrix, b: Matrix) -> float:
    """Two rotations an angle θ apart differ by √8 sin(θ/2) in the Frobenius norm."""
    norm = math.hypot(*(a[i][j] - b[i][j] for i in range(3) for j in range(3)))
    return math.degrees(2 * math.asin(min(1.0, norm / math.sqrt(8))))


def row(title: str, results: Results, figure: Callable[[Run], float | None], decimals: int) -> Row:
    return [title, *(summary(map(figure, runs), decimals) for runs in results.values())]


def speed_row(results: Results, peer: str, by_wall_clock: bool = False) -> Row:
    def time(run: Run) -> float:
        return run.seconds if by_wall_clock else run.ms

    ratios = (
        [time(theirs) / time(run) for theirs, run in zip(results[peer], runs)] for runs in results.values()
    )
    return [f"times as fast as {peer}", *(summary(column, 2) for column in ratios)]


def summary(figures: Iterable[float | None], decimals: int) -> str:
    known = [figure for figure in figures if figure is not None]
    if not known:
        return "-"
    middle, least, most = (f"{pick:.{decimals}f}" for pick in (median(known), min(known), max(known)))
    return middle if least == most else f"{middle} ({least} to {most})"


def markdown(columns: Iterable[str], rows: list[Row]) -> str:
    header = ["", *columns]
    widths = [max(map(len, column)) for column in zip(header, *rows)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
