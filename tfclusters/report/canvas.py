"""What all figures share: size, style, the detectors' colours, and saving."""

import io
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal, cast

import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.container import Container
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from tfclusters.data.records import Cell
from tfclusters.report.formats import power_of_ten

# The same as gwpy.plot.colors, which takes seconds to import and changes matplotlib's settings.
_DETECTOR_COLOURS = {
    "G1": "#222222",
    "H1": "#ee0000",
    "I1": "#b0dd8b",
    "K1": "#ffb200",
    "L1": "#4ba6ff",
    "V1": "#9b59b6",
    "H2": "#7f2a00",
}
# Okabe and Ito's, which colour-blind readers can tell apart.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
MARKERS = "os^DvP"
INK, GREY, PALE = "#1a1a1a", "#808080", "#d9d9d9"

# In inches. A figure is about as wide as a journal's column, so its text can be read on a phone too.
_WIDTH, _LEFT, _RIGHT, _BOTTOM, _TOP, _GAP, _LEGEND_ROW, _COLOUR_BAR = 4.6, 0.66, 0.2, 0.47, 0.1, 0.1, 0.185, 0.56
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,  # so that a name with dollar signs stays a name
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "xtick.minor.width": 0.4,
    "ytick.minor.width": 0.4,
    "grid.color": "#ececec",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.1,
    "legend.labelspacing": 0.4,
    "savefig.dpi": 200,
    "svg.hashsalt": "tfclusters",
}

_host: ContextVar[Axes | None] = ContextVar("host", default=None)  # a user's axes, which stand in for a new figure

Box = tuple[float, float, float, float]
Row = Mapping[str, Cell]
#: What a legend shows, and its label.
Entry = tuple[Artist | Container, str]


@dataclass(frozen=True)
class Plot:
    """A figure, how to read it, and its numbers. `name` is the stem of its files."""

    name: str
    title: str
    caption: str
    figure: Figure
    columns: Sequence[str]
    rows: Iterable[Row]

    def draw(self, kind: Literal["pdf", "svg"]) -> bytes:
        """The figure as a file's content, with no date in it."""
        content = io.BytesIO()
        self.figure.savefig(content, format=kind, metadata={"CreationDate" if kind == "pdf" else "Date": None})
        return content.getvalue()


class Drawing:
    """A figure that is not drawn yet. `make` takes its `name`, and then the `arguments`."""

    def __init__(self, name: str, make: Callable[..., Plot], *arguments: object) -> None:
        self.name, self._make, self._arguments = name, make, arguments

    def plot(self) -> Plot:
        """As a figure of its own. Call it within `style`."""
        return self._make(self.name, *self._arguments)

    def plot_on(self, axes: Axes) -> Plot:
        """On these axes, in the user's style. Several panels share out their room."""
        token = _host.set(axes)
        try:
            with matplotlib.rc_context({"text.parse_math": False}):
                return self.plot()
        finally:
            _host.reset(token)


@contextmanager
def style() -> Iterator[None]:
    """Make and draw figures inside this, whatever the user's own matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page's tables spell the name out
        yield


def new_axes() -> Axes:
    """Those of a new figure that pyplot knows, so that a notebook shows it."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=(5.5, 4.2), layout="constrained").add_subplot()


def colour(detector: str) -> str:
    """The colour by which the field knows `detector`."""
    return _DETECTOR_COLOURS.get(detector, "#009e73")


def colour_groups(names: list[str]) -> Iterator[tuple[list[str], str]]:
    """As many names at a time as there are colours, each group with the suffix for its figures' names."""
    for first in range(0, len(names), len(PALETTE)):
        yield names[first : first + len(PALETTE)], f"-{first // len(PALETTE) + 1}" if first else ""


def short(name: str, length: int = 24) -> str:
    """A user's name for something, cut in the middle to fit a figure."""
    name = " ".join(name.split())
    return name if len(name) <= length else f"{name[: length // 2]}…{name[length // 2 + 1 - length :]}"


def laid_out(height: float, boxes: Sequence[Box], share_x: int = 0) -> tuple[Figure, list[Axes]]:
    """A figure of this height in inches, with axes in these fractions of it. The first so many share an x axis."""
    host, stack = _host.get(), list[Axes]()
    figure = Figure((_WIDTH, height)) if host is None else cast(Figure, host.get_figure(root=True))
    if host is not None and len(boxes) == 1:
        return figure, [host]
    low, high = np.min(boxes, axis=0)[:2], np.max([np.add(box[:2], box[2:]) for box in boxes], axis=0)
    for box in boxes:
        shared = stack[0] if 0 < len(stack) < share_x else None
        if host is None:
            stack.append(figure.add_axes(box, sharex=shared))
        else:
            host.set_axis_off()
            stack.append(host.inset_axes((*(box[:2] - low) / (high - low), *box[2:] / (high - low)), sharex=shared))
            stack[-1].tick_params(labelsize=_STYLE["font.size"])  # the panels' margins have room for no more
            for axis in stack[-1].xaxis, stack[-1].yaxis:
                axis.label.set_fontsize(_STYLE["font.size"])
    return figure, stack


def panels(
    *heights: float, legend_rows: int = 1, colour_bar: bool = False, last_apart: bool = False
) -> tuple[Figure, list[Axes]]:
    """Axes of these heights in inches, stacked on one x axis; with `last_apart`, the last has its own.

    The margins are fixed, since matplotlib's layout engines would take most of the report's time.
    """
    top, sharing = _TOP + _LEGEND_ROW * legend_rows, len(heights) - last_apart
    total = _BOTTOM + sum(heights) + _GAP * (len(heights) - 1) + top + _BOTTOM * last_apart
    width, boxes = _WIDTH - _LEFT - _RIGHT - _COLOUR_BAR * colour_bar, list[Box]()
    for height in heights:
        top += height + _BOTTOM * (len(boxes) == sharing)
        boxes.append((_LEFT / _WIDTH, 1 - top / total, width / _WIDTH, height / total))
        top += _GAP
    figure, stack = laid_out(total, boxes, sharing)
    for place, axes in enumerate(stack, 1):
        axes.tick_params(labelbottom=place >= sharing)
        if _host.get() is None:
            axes.yaxis.set_label_coords(-(_LEFT - 0.19) / width, 0.5)
    return figure, stack


def legend(figure: Figure, entries: Sequence[Entry], rows: int = 1) -> None:
    """Put the legend above the axes, where it hides no data."""
    if not entries:
        return
    (handles, labels), columns = zip(*entries, strict=True), math.ceil(len(entries) / rows)
    if (host := _host.get()) is None:
        figure.legend(handles, labels, loc="upper center", ncols=columns, borderaxespad=0.1)
    else:
        above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "frameon": False}
        host.legend(handles, labels, ncols=columns, fontsize="small", **above)


def colour_bar(stack: Sequence[Axes], painted: ScalarMappable, label: str) -> None:
    """Add a logarithmic colour bar beside these axes, in the room that `panels` left."""
    top, bottom = (each.get_position() for each in (stack[0], stack[-1]))
    axes = stack[-1].inset_axes((1.02, 0, 0.032, (top.y1 - bottom.y0) / bottom.height))
    axes.figure.colorbar(painted, cax=axes, label=label)
    _label_decades(axes.yaxis, *painted.get_clim())


def tag(axes: Axes, text: str, ink: str = INK) -> None:
    """Name a panel in its top left corner."""
    box = {"facecolor": "white", "edgecolor": "none", "pad": 1.5, "alpha": 0.9}
    axes.annotate(text, (0, 1), (5, -5), "axes fraction", "offset points", va="top", color=ink, bbox=box, zorder=9)


def log_axis(axes: Axes, which: Literal["x", "y"], values: ArrayLike, label: str, margin: float = 1.3) -> None:
    """Make an axis logarithmic, spanning the positive `values` and a factor of `margin` beyond."""
    values = np.asarray(values, dtype=float)
    values = values[values > 0]
    low, high = (values.min() / margin, values.max() * margin) if len(values) else (1.0, 10.0)
    widen = math.sqrt(max(3 * low / high, 1))
    low, high = low / widen, high * widen
    while not _is_plain(low, high) and math.floor(math.log10(high)) <= math.ceil(math.log10(low)):
        low, high = low / 1.1, high * 1.1  # until two powers of ten are there to read the scale from
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low, high), f"{which}label": label})
    _label_decades(getattr(axes, f"{which}axis"), low, high)


def _is_plain(low: float, high: float) -> bool:
    return low >= 1e-3 and high < 1e5


def _label_decades(axis: Axis, low: float, high: float) -> None:
    """Label a logarithmic axis in plain text, which is several times quicker to draw than matplotlib's own labels."""
    decades, plain = math.log10(high / low), _is_plain(low, high)
    exponents = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    steps = (1,) if not plain or decades >= 2.5 else (1, 2, 5) if decades >= 0.8 else (1, 1.5, 2, 3, 5, 7)
    ticks = {
        step * 10.0**exponent: f"{step * 10.0**exponent:g}" if plain else power_of_ten(exponent)
        for exponent in exponents[:: math.ceil(decades / 7)]
        for step in steps
        if low <= step * 10.0**exponent <= high
    }
    axis.set_major_locator(ticker.FixedLocator(list(ticks)))
    axis.set_major_formatter(ticker.FixedFormatter(list(ticks.values())))
    axis.set_minor_locator(ticker.LogLocator(subs="auto") if decades < 4 and not plain else ticker.NullLocator())
    axis.set_minor_formatter(ticker.NullFormatter())


def rows_of(columns: Mapping[str, ArrayLike | Sequence[Cell]], **constants: Cell) -> Iterator[Row]:
    """Columns of equal length as rows, each with the `constants` too."""
    lists = [np.asarray(column).tolist() for column in columns.values()]
    return (constants | dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True))
