"""The targets as flat rows, and as tables for a paper."""

from collections.abc import Iterator, Sequence

from tfclusters.data.records import Cell
from tfclusters.products.limits import Limits
from tfclusters.report import latex
from tfclusters.report.formats import utc
from tfclusters.statistics.rows import TargetLimit
from tfclusters.statistics.targets import TargetResult, worth_listing

TARGET_COLUMNS = (
    *("name", "time", "utc", "window_start", "window_end", "ra_deg", "dec_deg", "error_deg", "skymap", "distance_mpc"),
    *("networks", "searched", "response", "off_source_s", "trials", "louder", "p_value", "p_value_in_list"),
    *("candidate_gps", "candidate_rank", "candidate_snr", "reason", "hrss_present"),
)
_FIRST_LIMIT_COLUMNS = TargetLimit._fields[: TargetLimit._fields.index("note") + 1]  # new ones go at the end
LIMIT_COLUMNS = tuple(dict.fromkeys(("name", *_FIRST_LIMIT_COLUMNS, "expected", *TargetLimit._fields)))
_ROWS_TO_A_PAGE = 32


def target_rows(targets: Sequence[TargetResult]) -> Iterator[dict[str, Cell]]:
    """A row for each target."""
    for each in targets:
        row = vars(each) | {"utc": utc(each.time, 3), "networks": " ".join(each.networks)}
        row["window_start"], row["window_end"] = each.window
        if found := each.candidate:
            row |= {"candidate_gps": found.gps, "candidate_rank": found.rank, "candidate_snr": found.network_snr}
        yield row


def limit_rows(targets: Sequence[TargetResult]) -> Iterator[dict[str, Cell]]:
    """A row for each target and waveform."""
    return (
        {"name": each.name, "expected": each.expected, **row._asdict()} for each in targets for row in each.waveforms
    )


def _paged(caption: str, heading: list[list[str]], rows: list[list[str]], texts: int) -> Iterator[str]:
    for first in range(0, len(rows), _ROWS_TO_A_PAGE):
        yield latex.table("Continued." if first else caption, heading, rows[first : first + _ROWS_TO_A_PAGE], texts)


def _significance_row(target: TargetResult) -> list[str]:
    angles = ("---" if each is None else f"${each:.2f}$" for each in (target.ra_deg, target.dec_deg))
    sites = " ".join("".join(network[::2]) for network in target.networks) or "---"
    window, bound = "${:g}$, ${:g}$".format(*target.window), r"$\le$\," * (target.louder == 0)
    searched = f"${100 * target.searched:.0f}$"
    return [
        latex.escape(target.name),
        utc(target.time, 1),
        window,
        *angles,
        sites,
        searched,
        bound + latex.number(target.p_value),
    ]


def paper_tables(targets: Sequence[TargetResult], limits: Limits) -> str:
    """`table*` environments of the targets' p-values, and of their limits."""
    count, settings = sum(each.p_value is not None for each in targets), limits.settings
    caption = "The targets. Each $p$ is the chance that noise gives as loud a candidate in its window"
    caption += f", before the trials factor of {count}." if count > 1 else "."
    heading = [
        ["Target", "Time", "Window", "RA", "Dec", "Sites", "Searched", "$p$"],
        ["", "(UTC)", "(s)", "(deg)", "(deg)", "", r"(\%)", ""],
    ]
    tables = list(_paged(caption, heading, list(map(_significance_row, worth_listing(targets))), 2))
    threshold = "the median off-source trial" if limits.blind else "the loudest candidate in the window"
    caption = (
        rf"{'Expected limits' if limits.blind else 'Limits'} at {100 * limits.upper_limit.confidence:g}\,\% "
        rf"confidence. Bursts of $h_\mathrm{{rss}}^{{50\,\%}}$ and $h_\mathrm{{rss}}^{{90\,\%}}$, at the Earth and "
        rf"of both polarizations, outrank {threshold} that often. $D$ is excluded for an energy of "
        rf"{latex.setting(settings.candle_energy)}$\,M_\odot c^2$, or a model's own amplitude, and $E$ at the target's "
        r"distance. Both take the emission as isotropic. $D_b$ and $E_b$ take it as beamed: from a rotating source "
        r"seen face-on for a circular wave, and from a source at any orientation for a linear or an elliptical one. "
        rf"All four allow for a calibration error of {100 * settings.calibration_error:g}\,\%. A dash marks what the "
        r"injections do not measure, or what the window's own data contradicts."
    ) + latex.about_band(row for each in targets for row in each.waveforms)
    heading = [
        [
            "Target",
            "Waveform",
            r"$h_\mathrm{rss}^{50\,\%}$",
            r"$h_\mathrm{rss}^{90\,\%}$",
            "$D$",
            "$D_b$",
            "$E$",
            "$E_b$",
        ],
        ["", "", "(Hz$^{-1/2}$)", "(Hz$^{-1/2}$)", "(Mpc)", "(Mpc)", *[r"($M_\odot c^2$)"] * 2],
    ]
    rows = [
        [
            *map(latex.escape, (each.name, row.waveform)),
            *map(latex.number, (row.hrss50, row.hrss90, row.distance_mpc, row.beamed_distance_mpc)),
            *map(latex.number, (row.energy_msun, row.beamed_energy_msun)),
        ]
        for each in targets
        for row in each.waveforms
    ]
    tables += _paged(caption, heading, rows, 2)
    # LaTeX holds only a few waiting tables.
    return latex.VERSION + ("\\clearpage\n" if tables[2:] else "").join(tables)
