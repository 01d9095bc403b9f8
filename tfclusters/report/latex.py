"""The table of limits for a paper. It needs no LaTeX package."""

import unicodedata

from tfclusters.contracts.results import Limits
from tfclusters.data.store import FORMAT_VERSION
from tfclusters.report.formats import significant
from tfclusters.statistics.rows import CountLimit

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


def _number(value: float | None, digits: int = 2) -> str:
    if value is None:
        return "---"
    mantissa, exponent = significant(value, digits)
    return rf"${mantissa}\times10^{{{exponent}}}$" if exponent else f"${mantissa}$"


def _setting(value: float) -> str:
    """A number that the user chose, with just its own digits."""
    return _number(value, len(f"{value:e}".split("e")[0].rstrip("0")) - 1)


def _count(limit: CountLimit) -> str:
    if limit.background is None:
        return f"No limit is given. {escape(limit.reason or '')}"
    confidence = rf"{100 * limit.confidence:g}\,\% confidence"
    if limit.observed is None:
        expected = _number(limit.expected_rate_per_day, 3)
        return f"The run is blind. The limit expected at {confidence} is {expected} per day."
    high = _number(limit.rate_per_day, 3)
    rate = f"between {_number(limit.low_per_day, 3)} and {high}" if limit.excess else f"below {high}"
    return (
        f"With {limit.observed} observed and {_number(limit.background)} expected from noise, "
        f"the rate of detectable bursts is {rate} per day at {confidence}."
    )


def limits_table(limits: Limits) -> str:
    """A `table*` environment with a row for each waveform, and the limit on the count as its caption."""
    settings, caption = limits.settings, _count(limits.upper_limit)
    rate = "expected_rate_per_mpc3_year" if limits.blind else "rate_per_mpc3_year"
    columns = {
        "frequency_hz": ("$f$", "Hz"),
        "hrss50": (r"$h_\mathrm{rss}^{50\,\%}$", "Hz$^{-1/2}$"),
        "hrss90": (r"$h_\mathrm{rss}^{90\,\%}$", "Hz$^{-1/2}$"),
        "energy_msun": (r"$E^{50\,\%}$", r"$M_\odot c^2$"),
        "range_mpc": ("Range", "Mpc"),
        rate: ("Expected limit" if limits.blind else "Rate limit", "Mpc$^{-3}$\\,yr$^{-1}$"),
    }
    body = []
    if limits.waveforms:
        physical = [escape(row.waveform) for row in limits.waveforms if row.own_amplitude]
        own = f" (for {', '.join(physical)}, the model's own amplitude)" if physical else ""
        caption += (
            f" Energies are isotropic, at {_setting(settings.distance_kpc)}\\,kpc. Ranges and rates are for a "
            f"source of {_setting(settings.candle_energy)}$\\,M_\\odot c^2${own}, and allow for a calibration "
            f"error of {100 * settings.calibration_error:g}\\,\\%. "
            "A dash marks what the injections do not measure."
        )
        heading = [
            ["Waveform", *(name for name, _ in columns.values())],
            ["", *(f"({unit})" for _, unit in columns.values())],
        ]
        rows = [
            [escape(row.waveform), *(_number(getattr(row, key), 3 if key == "frequency_hz" else 2) for key in columns)]
            for row in limits.waveforms
        ]
        top, bottom = ([" & ".join(cells) + r" \\" for cells in part] for part in (heading, rows))
        body = [
            rf"\begin{{tabular}}{{l{'r' * len(columns)}}}",
            r"\hline",
            *top,
            r"\hline",
            *bottom,
            r"\hline",
            r"\end{tabular}",
        ]
    lines = [
        f"% tfclusters, format_version {FORMAT_VERSION}",
        r"\begin{table*}",
        r"\centering",
        r"\renewcommand{\arraystretch}{1.3}",
        rf"\caption{{{caption}}}",
    ]
    return "\n".join([*lines, *body, r"\end{table*}", ""])
