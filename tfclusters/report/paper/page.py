"""The page: one file that needs no network."""

import base64
import io
import re
from collections.abc import Sequence

import jinja2
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from tfclusters import __version__
from tfclusters.data.store import FORMAT_VERSION
from tfclusters.report.paper import examples, narrow_band, noise, tables
from tfclusters.report.paper.experiments import Experiment
from tfclusters.report.paper.result import Result


def results(long: Experiment, short: Experiment) -> list[Result]:
    """Return the tables, the figures and the theorem in the paper's order, given the two experiments' counts."""
    waiting, *edges = noise.few_rows(short)
    return [
        *(table() for table in (tables.table_i, tables.table_ii, tables.table_iii, tables.table_iv)),
        *(figure() for figure in (examples.steps, examples.cluster_range, examples.cluster_sizes)),
        *(examples.pair_distances(), narrow_band.efficiency(), waiting),
        *noise.unlinked(long),
        *noise.linked(long),
        *edges,
        examples.theorem(),
    ]


def _image(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _exponents(text: str) -> Markup:
    return Markup(re.sub(r"\^(\d+)", r"<sup>\1</sup>", str(escape(text))))


def render(shown: Sequence[Result], size: str, seconds: int) -> str:
    """Return the page for a run of this `size`, which simulated `seconds` of noise at each resolution."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tfclusters.report.paper"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {
        "image": _image,
        "exponents": _exponents,
        "anchor": lambda name: name.lower().replace(" ", "-"),
    }
    template = environment.get_template("paper.html.j2")
    return template.render(
        results=shown, size=size, seconds=seconds, version=__version__, format_version=FORMAT_VERSION
    )
