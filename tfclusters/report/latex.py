"""Tables for a paper. They need no LaTeX package."""

import unicodedata
from collections.abc import Iterable, Sequence

from tfclusters.data.store import FORMAT_VERSION
from tfclusters.intervals import YEAR
from tfclusters.products.limits import Limits
from tfclusters.report.formats import significant
from tfclusters.statistics.rows import EUCLIDEAN, MOSTLY_IN_BAND, CountLimit, TargetLimit, WaveformRow

VERSION = f"% tfclusters, format_version {FORMAT_VERSION}\n"
_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # Braces keep these from joining into ligatures, or from being read as an option of the line break before them.
    **{character: f"{{{character}}}" for character in "[]*-`"},
}


def escape(text: str) -> str:
    """`text` as LaTeX that prints it. A character that pdfLaTeX has no glyph for is given by its code point."""
    return "".join(
        _ESCAPES.get(character, character)
        if character.isascii() or "À" <= character <= "ÿ"
        else f"U+{ord(character):04X}"
        for character in " ".join(unicodedata.normalize("NFC", text).split())
        if character.isprintable()
    )


def number(value: float | None, digits: int = 2) -> str:
    """To so many figures, or a dash for None."""
    if value is None:
        return "---"
    mantissa, exponent = significant(value, digits)
    return rf"${mantissa}\times10^{{{exponent}}}$" if exponent else f"${mantissa}$"


def setting(value: float) -> str:
    """A number that the user chose, with just its own digits."""
    return number(value, len(f"{value:e}".split("e")[0].rstrip("0")) - 1)


def table(caption: str, heading: Sequence[Sequence[str]], rows: Sequence[Sequence[str]], texts: int = 1) -> str:
    """A `table*` environment, whose first `texts` columns hold words. Without rows it has only its caption."""
    lines = [r"\begin{table*}", r"\centering", r"\renewcommand{\arraystretch}{1.3}", rf"\caption{{{caption}}}"]
    if rows:
        top, bottom = ([" & ".join(cells) + r" \\" for cells in part] for part in (heading, rows))
        columns = ("l" * texts).ljust(len(rows[0]), "r")
        lines += [rf"\begin{{tabular}}{{{columns}}}", r"\hline", *top, r"\hline", *bottom, r"\hline", r"\end{tabular}"]
    return "\n".join([*lines, r"\end{table*}", ""])


def _count(limit: CountLimit) -> str:
    if limit.background is None:
        return f"No limit is given. {escape(limit.reason or '')}"
    confidence = rf"{100 * limit.confidence:g}\,\% confidence"
    if limit.observed is None:
        expected = number(limit.expected_rate_per_day, 3)
        return f"The run is blind. The limit expected at {confidence} is {expected} per day."
    high = number(limit.rate_per_day, 3)
    rate = f"between {number(limit.low_per_day, 3)} and {high}" if limit.excess else f"below {high}"
    return (
        f"With {limit.observed} observed and {number(limit.background)} expected from noise, "
        f"the rate of detectable bursts is {rate} per day at {confidence}."
    )


def about_band(rows: Iterable[WaveformRow | TargetLimit]) -> str:
    """A sentence on the waveforms that lie mostly outside the searched band, if any do."""
    shares = {row.waveform: row.in_band for row in rows if row.in_band is not None and row.in_band < MOSTLY_IN_BAND}
    named = ", ".join(rf"{number(100 * share)}\,\% of {escape(name)}" for name, share in shares.items())
    return f" The searched band holds only {named}, by energy." if shares else ""


def _about_redshift(rows: Sequence[WaveformRow]) -> str:
    shares = {row.waveform: row.comoving_share for row in rows if row.comoving_share and row.comoving_share < EUCLIDEAN}
    named = ", ".join(f"{number(share)} for {escape(name)}" for name, share in shares.items())
    return f" For a rate per comoving volume, divide by {named}." if shares else ""


def limits_table(limits: Limits) -> str:
    """A `table*` environment with a row for each waveform, and the limit on the count as its caption."""
    settings, caption = limits.settings, _count(limits.upper_limit)
    if far := limits.upper_limit.threshold_far_hz:
        caption += f" A burst is detected above a threshold of {number(far * YEAR)} false alarms a year."
    rate = "expected_rate_per_mpc3_year" if limits.blind else "rate_per_mpc3_year"
    columns = {
        "frequency_hz": ("$f$", "Hz"),
        "hrss50": (r"$h_\mathrm{rss}^{50\,\%}$", "Hz$^{-1/2}$"),
        "hrss90": (r"$h_\mathrm{rss}^{90\,\%}$", "Hz$^{-1/2}$"),
        "energy_msun": (r"$E^{50\,\%}$", r"$M_\odot c^2$"),
        "range_mpc": ("Range", "Mpc"),
        rate: ("Expected limit" if limits.blind else "Rate limit", "Mpc$^{-3}$\\,yr$^{-1}$"),
    }
    if limits.waveforms:
        physical = [escape(row.waveform) for row in limits.waveforms if row.own_amplitude]
        own = f" (for {', '.join(physical)}, the model's own amplitude)" if physical else ""
        caption += (
            r" $h_\mathrm{rss}$ is that of both polarizations at the Earth, for sources all over the sky. "
            f"Energies are isotropic, at {setting(settings.distance_kpc)}\\,kpc. Ranges and rates are for a "
            f"source of {setting(settings.candle_energy)}$\\,M_\\odot c^2${own} in Euclidean space: beamed and at any "
            "orientation for a linear or an elliptical wave, and otherwise isotropic. They allow for a calibration "
            f"error of {100 * settings.calibration_error:g}\\,\\%. A dash marks what the injections do not measure."
        )
        caption += about_band(limits.waveforms) + _about_redshift(limits.waveforms)
    heading = [
        ["Waveform", *(name for name, _ in columns.values())],
        ["", *(f"({unit})" for _, unit in columns.values())],
    ]
    rows = [
        [escape(row.waveform), *(number(getattr(row, key), 3 if key == "frequency_hz" else 2) for key in columns)]
        for row in limits.waveforms
    ]
    return VERSION + table(caption, heading, rows)
