"""Files about a run: the trace of its improvements, and the plot of them."""

import importlib.util
import io
import json
from decimal import Decimal
from pathlib import Path
from typing import BinaryIO

from rbmsat._errors import OptionError, printable
from rbmsat._options import ENGINES
from rbmsat._result import Improvement
from rbmsat._run.targets import Target

TRACE_FORMAT = 1
HEAD = 1 << 12  # bytes that tell a file's kind; a trace's line is far shorter
MOST_PLOTTED_DIGITS = 30  # larger costs are drawn in units of a power of ten, as they may overflow a float
PLOT_FORMATS = (".png", ".svg", ".pdf")


def _is_trace(file: BinaryIO) -> bool:
    """Its last line may be cut short, by a full disk."""
    try:
        first = json.loads(file.readline(HEAD))
    except (ValueError, RecursionError):
        return False
    if not isinstance(first, dict) or not first.keys() >= {"format", "seconds", "cost", "engine"}:
        return False
    return all(line.startswith(b"{") or line.isspace() for line in iter(lambda: file.readline(HEAD), b""))


def trace_target(path: str) -> Target:
    return Target(path, "a trace", _is_trace)


class Trace:
    """JSON lines, each written whole, so that the file is valid however the run ends."""

    def __init__(self, target: Target) -> None:
        self._file = target.open()

    def add(self, improvement: Improvement) -> None:
        """The costs are written here, because `json` has no exact decimals."""
        cost, bound = Decimal(improvement.cost), Decimal(improvement.lower_bound)
        self._file.write(
            f'{{"format": {TRACE_FORMAT}, "seconds": {round(improvement.seconds, 4)}, "cost": {cost:f}, '
            f'"lower_bound": {bound:f}, "engine": {json.dumps(improvement.engine)}}}\n'.encode()
        )


def plot_target(path: str) -> Target:
    if importlib.util.find_spec("matplotlib") is None:
        raise OptionError("--plot needs matplotlib: install the Python package with its extra 'plot'")
    if Path(path).suffix.lower() not in PLOT_FORMATS:
        raise OptionError(f"the name of a plot must end in {', '.join(PLOT_FORMATS)}")
    return Target(path, "a picture", lambda _: True)  # its name has shown that


def plot(target: Target, title: str, history: list[Improvement], bound: int | Decimal, seconds: float) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), dpi=130, layout="constrained")
    axes = figure.subplots()
    digits = max((len(str(abs(int(entry.cost)))) for entry in history), default=0)
    exponent = digits - 1 if digits > MOST_PLOTTED_DIGITS else 0
    axes.set(xlabel="seconds", ylabel="cost" + f" / 1e{exponent}" * bool(exponent))
    axes.set_title(printable(title), parse_math=False)
    history = [entry for entry in history if entry.engine != "start"] or history  # it would flatten the rest
    if history:
        costs = [float(entry.cost / 10**exponent) for entry in history]
        axes.step([*(entry.seconds for entry in history), seconds], [*costs, costs[-1]], "0.7", where="post", zorder=1)
        for engine in dict.fromkeys(entry.engine for entry in history):
            points = [
                (entry.seconds, cost) for entry, cost in zip(history, costs, strict=True) if entry.engine == engine
            ]
            colour = f"C{ENGINES.index(engine)}" if engine in ENGINES else "0.3"
            axes.plot(*zip(*points, strict=True), "o", markersize=4, color=colour, label=engine)
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        if costs[-1] > 0 and costs[0] > 10 * costs[-1]:
            axes.set_yscale("log")
        last, least = (f"{Decimal(value):{'.6e' if exponent else ',f'}}" for value in (history[-1].cost, bound))
        axes.legend(title=f"cost {last}, bound {least}")
    else:
        axes.text(0.5, 0.5, "no model", ha="center", transform=axes.transAxes)
    picture = io.BytesIO()  # a failure to draw leaves the old picture
    figure.savefig(picture, format=Path(target.path).suffix[1:].lower())
    with target.open() as file:
        rest = picture.getbuffer()
        while rest:
            rest = rest[file.write(rest) :]
