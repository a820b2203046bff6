"""Files about a run: the trace of its improvements, and the plot of them."""

import importlib.util
import json
from pathlib import Path

from rbmsat._errors import OptionError
from rbmsat._options import ENGINES
from rbmsat._result import Improvement

TRACE_FORMAT = 1
PLOT_FORMATS = (".png", ".svg", ".pdf")


class Trace:
    """JSON lines, each written whole, so that the file is valid however the run ends."""

    def __init__(self, path: str) -> None:
        try:
            self._file = open(path, "wb", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise OptionError(f"cannot write {path}: {error.strerror}") from error

    def add(self, improvement: Improvement) -> None:
        entry = {"format": TRACE_FORMAT, **improvement._asdict(), "seconds": round(improvement.seconds, 4)}
        self._file.write(json.dumps(entry).encode() + b"\n")


def check_plot(path: str) -> None:
    """Refuse now what would fail after the run."""
    if importlib.util.find_spec("matplotlib") is None:
        raise OptionError("--plot needs matplotlib: install the Python package with its extra 'plot'")
    if Path(path).suffix.lower() not in PLOT_FORMATS:
        raise OptionError(f"the name of a plot must end in {', '.join(PLOT_FORMATS)}")
    if not Path(path).resolve().parent.is_dir():
        raise OptionError(f"cannot write {path}: its folder does not exist")


def plot(path: str, title: str, history: list[Improvement], bound: int, seconds: float) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), dpi=130, layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel="seconds", ylabel="cost")
    axes.set_title(title, parse_math=False)
    history = [entry for entry in history if entry.engine != "start"] or history  # it would flatten the rest
    if history:
        costs = [float(entry.cost) for entry in history]
        axes.step([*(entry.seconds for entry in history), seconds], [*costs, costs[-1]], "0.7", where="post", zorder=1)
        for engine in dict.fromkeys(entry.engine for entry in history):
            points = [(entry.seconds, float(entry.cost)) for entry in history if entry.engine == engine]
            colour = f"C{ENGINES.index(engine)}" if engine in ENGINES else "0.3"
            axes.plot(*zip(*points, strict=True), "o", markersize=4, color=colour, label=engine)
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        if costs[-1] > 0 and costs[0] > 10 * costs[-1]:
            axes.set_yscale("log")
        axes.legend(title=f"cost {history[-1].cost:,}, bound {bound:,}")
    else:
        axes.text(0.5, 0.5, "no model", ha="center", transform=axes.transAxes)
    figure.savefig(path)
