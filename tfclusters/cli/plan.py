"""`tfclusters plan`: what a run would analyse, and what it would cost."""

import argparse
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from tfclusters.intervals import YEAR

if TYPE_CHECKING:
    from tfclusters.products.plan import PlannedWaveform, PlanSummary, Transfer
    from tfclusters.statistics.targets import PlannedTarget

_EXAMPLES = """\
examples:
  tfclusters plan config.yaml
  tfclusters plan config.yaml --config network.slides=8000    try another setting
  tfclusters plan config.yaml --json > plan.json"""

_UNITS = (("years", YEAR), ("days", 86400), ("hours", 3600), ("minutes", 60))


def spoken(seconds: float) -> str:
    """A duration in the unit that suits it."""
    unit, length = next((each for each in _UNITS if seconds >= 2 * each[1]), ("s", 1))
    return f"{seconds / length:,.{0 if seconds >= 100 * length or unit == 's' else 1}f} {unit}"


_MOST_WAVEFORMS = 50
_PACKED_GB = 0.3  # what `tfclusters pack` makes of the pinned requirements


def _seconds(seconds: float) -> str:
    exact = f"{seconds:,.3f}".rstrip("0").rstrip(".") + " s"
    return f"{exact} ({spoken(seconds)})" if seconds >= 7200 else exact


def size(gigabytes: float) -> str:
    """An amount of disk in the unit that suits it."""
    return f"{gigabytes:,.1f} GB" if gigabytes >= 1 else f"{1000 * gigabytes:.{0 if gigabytes >= 0.002 else 2}f} MB"


def cost(summary: "PlanSummary") -> str:
    """The plan's estimates of CPU time and disk."""
    hours = summary.core_hours
    time = f"{hours:,.1f} core-hours" if hours >= 1 else f"{max(60 * hours, 0.1):.1f} core-minutes"
    return f"about {time} and {size(summary.disk_gb)} of disk"


def _moved(transfer: "Transfer") -> str:
    strain = f"{size(transfer.strain_gb)} of strain" if transfer.strain_gb else "no strain"
    software = f"the software to each of {transfer.jobs:,} jobs, about {size(_PACKED_GB * transfer.jobs)}"
    return f"{strain}, about {size(transfer.other_gb)} of other files, and {software}"


def _injections(count: int, outside: int) -> list[tuple[str, str]]:
    left_out = f", and {outside:,} outside the searched time" if outside else ""
    return [("Injections", f"{count - outside:,}{left_out}")] if count else []


def _waveform(each: "PlannedWaveform") -> str:
    outside = f"{100 * (1 - each.in_band):.1f} % of its energy outside the band"
    return f"{each.name}: {each.seconds:.2g} s, about {each.frequency_hz:.0f} Hz, {outside}"


def _place(target: "PlannedTarget") -> str:
    if own := target.map:
        peak = f"RA {own.ra_deg:.2f}°, Dec {own.dec_deg:.2f}°"
        return f"Its map peaks at {peak}, with 90 % in {own.area90_deg2:g} square degrees."
    if target.ra_deg is None:
        return "Its map is not read." if target.skymap else "Anywhere on the sky."
    error = f", with 68 % within {target.error_deg:.3g}°" if target.error_deg else ""
    return f"RA {target.ra_deg:.4f}°, Dec {target.dec_deg:.4f}° (J2000){error}."


def _target(target: "PlannedTarget") -> Iterator[str]:
    from tfclusters.data.times import utc_text

    start, end = target.window
    length = f" ({spoken(end - start)})" if end - start >= 7200 else ""
    time = f"{utc_text(target.time, 3)} UTC (GPS {target.time:.3f})"
    yield f"{target.name}: {time}, from {start:.10g} to {end:.10g} s{length}"
    yield f"  {_place(target)}{f' At {target.distance_mpc:g} Mpc.' if target.distance_mpc else ''}"
    if target.reason:
        yield f"  Not searched, since {target.reason}."
        return
    networks = ", ".join(f"{name} for {_seconds(seconds)}" for name, seconds in target.networks.items())
    covered = f"{math.floor(1000 * target.covered) / 10:g} % of the window is covered: {networks}"
    yield f"  {', '.join(target.detectors_on)} were on. {covered}. Off source: {spoken(target.off_source_s)}."
    facing = (
        f"{target.response:.2f} (1 is overhead, and 0.63 the sky's average)"
        if target.response is not None
        else "unknown without a position"
    )
    yield f"  Antenna response: {facing}."


def _table(summary: "PlanSummary") -> str:
    from tfclusters.data.times import utc_text
    from tfclusters.statistics.targets import worth_listing

    start, end = summary.requested
    background, far = summary.background_livetime_s, summary.lowest_far_hz
    rows = [
        ("Requested", f"{_seconds(end - start)}, GPS {start:.14g} to {end:.14g}"),
        ("", f"{utc_text(start)} to {utc_text(end)} UTC"),
        *((f"Data from {network}", _seconds(seconds)) for network, seconds in summary.coincident_s.items()),
        *(("Lost", f"{_seconds(seconds)}: {reason}") for reason, seconds in summary.losses.items() if seconds),
        ("Live time", f"{_seconds(summary.livetime_s)}, before vetoes and gates"),
        ("Band", "; ".join(f"{name} {low:g} to {high:g} Hz" for name, (low, high) in summary.bands.items())),
        ("Background", spoken(background) if far else "none: one detector gives only its triggers and vetoes"),
        *([("Lowest false-alarm rate", f"{far:.2g} Hz, one in {spoken(background)}")] if far else []),
        *_injections(summary.injections.count, summary.injections.outside),
        *(("", _waveform(each)) for each in summary.waveforms[:_MOST_WAVEFORMS]),
        ("Jobs", f"{summary.jobs:,}"),
        ("Cost", cost(summary)),
        ("Moved by --profile grid", _moved(summary.transfer)),
    ]
    lines = [f"{label:<25}{text}" for label, text in rows]
    lines += [line for target in worth_listing(summary.targets) for line in _target(target)]
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in summary.warnings)])


def _run(arguments: argparse.Namespace) -> None:
    from tfclusters.config import loading
    from tfclusters.pipeline.planning.planner import make_plan

    summary = make_plan(loading.load([arguments.file], loading.parse_changes(arguments.config)), preview=True).summary
    if arguments.json:
        print(summary.as_json(), end="")
    else:
        print(_table(summary))


def add_config_arguments(parser: argparse.ArgumentParser) -> None:
    """The config file, and settings laid over it."""
    parser.add_argument("file", metavar="FILE", help="a config file, or the record.yaml of an earlier run")
    parser.add_argument(
        "--config",
        "-C",
        nargs="+",
        action="extend",
        default=[],
        metavar="KEY=VALUE",
        help="settings in place of the file's, such as blind=false or network.slides=100",
    )


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    """Add the command."""
    parser = commands.add_parser(
        "plan",
        help="print a run's live time, lowest false-alarm rate and cost",
        description="Print what a run would analyse and cost. For this, a detector needs only `segments`.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_config_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print JSON, with each detector's segments")
    parser.set_defaults(run=_run)
