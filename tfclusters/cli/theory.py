"""`tfclusters theory`, the everyday questions about settings, and `tfclusters paper`."""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path

from tfclusters.cli import engine
from tfclusters.config.locations import SNAKEFILE
from tfclusters.data.records import Section
from tfclusters.data.store import versioned_json
from tfclusters.errors import InputError

_EXAMPLES = """\
examples:
  tfclusters theory rate --preset paper                         the rate for these settings
  tfclusters theory rate --p 0.01 --sigma 2 --delta 2 --resolution 1/32 --veto 55 65
  tfclusters theory p --rate 0.1                                the p for this rate
  tfclusters theory best --rate 1e-3 --snr 10 --pixels 6 1      the best settings for this signal
  tfclusters theory best --rate 1e-3 --snr 12 --waveform supernova.txt --resolution 1/64"""


def _seconds(text: str) -> float:
    try:
        # Fraction would write out every digit of an exponent such as 1e999999999.
        value = float(Fraction(*map(int, text.split("/")))) if "/" in text else float(text)
    except (ValueError, TypeError, ArithmeticError):
        value = 0.0
    if not 0 < value < float("inf"):
        raise argparse.ArgumentTypeError(f"{text!r} is not a duration in seconds, such as 1/32 or 0.25")
    return value


def _distances(text: str) -> list[int]:
    try:
        return [int(word) for word in text.strip("[]() ").replace(",", " ").split()]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of whole numbers, such as 0,0,3") from None


def _duration(resolution: float) -> str:
    return f"{Fraction(resolution)} s"


def _section(arguments: argparse.Namespace) -> Section:
    """The options as a `search` section, checked as a config's would be."""
    from tfclusters.config import checking, schema

    rules = schema.load()["properties"]["search"]
    section = {key: value for key in rules["properties"] if (value := getattr(arguments, key, None)) is not None}
    if "delta" in section:
        section["delta"] = [distance for word in section["delta"] for distance in word]
    for fault in checking.faults(section, rules):
        raise InputError(fault)
    return section


def _show(arguments: argparse.Namespace, answer: Mapping[str, object], lines: list[str]) -> None:
    print(versioned_json(answer, indent=2) if arguments.json else "\n".join([*lines, ""]), end="")


def _rate(arguments: argparse.Namespace) -> None:
    from tfclusters.clustering.settings import SearchSettings
    from tfclusters.theory import merging
    from tfclusters.theory.predictions import predicted

    settings = SearchSettings.from_section(_section(arguments), band_vetoes=arguments.veto)
    sample_rate = arguments.sample_rate
    if getattr(arguments, "rate", None) is not None:
        p = merging.p_for_merged_rate(arguments.rate, settings, sample_rate)
        settings = SearchSettings.from_section(_section(arguments), p, arguments.veto)
    merged = merging.merged_rate(settings, sample_rate)
    maps = [
        {
            "resolution": resolution,
            "rows": int((settings.row_probabilities(resolution, sample_rate) > 0).sum()),
            "rate_hz": hz,
        }
        for resolution, hz in predicted(settings, sample_rate).items()
    ]
    rule = {"sigma": settings.sigma, "delta": list(settings.delta), "alpha": settings.alpha}
    rule["min_power"] = settings.min_power
    lines = [f"p: {settings.p:.4g}", *(f"{name}: {value}" for name, value in rule.items()), ""]
    lines.append("resolution   rows   Hz in one map")
    for resolution, rows, hz in (each.values() for each in maps):
        lines.append(f"{_duration(resolution or 0):>10} {rows:6}   {'no theory' if hz is None else format(hz, '.4g')}")
    total = f"{merged.hz:.3g} ± {merged.error:.1g}" if merged.error else f"{merged.hz:.4g}"
    every = f", one every {1 / merged.hz:.3g} s" if merged.hz else ""
    merging_note = f" ({len(settings.maps)} maps, merged)" if len(settings.maps) > 1 else ""
    lines += ["", f"Events at one site in Gaussian noise: {total} Hz{every}{merging_note}."]
    _show(
        arguments, {"p": settings.p, **rule, "maps": maps, "rate_hz": merged.hz, "rate_error_hz": merged.error}, lines
    )


def _best(arguments: argparse.Namespace) -> None:
    from tfclusters.clustering.settings import SearchSettings
    from tfclusters.theory import checks, detection, ideal, monte_carlo, optimiser

    resolution, sample_rate = arguments.resolution, arguments.sample_rate
    search = SearchSettings.from_section({"preset": "paper", **_section(arguments), "resolutions": [resolution]})
    rows, snr = len(search.rows(resolution, sample_rate)), checks.number("--snr", arguments.snr, 0, 1e3)
    if not rows:
        raise InputError("--band holds no frequency row at this resolution. Widen it, or lengthen --resolution.")
    if arguments.waveform:
        from tfclusters.data.models.waveforms import read_waveform

        waveform = monte_carlo.resampled(*read_waveform(arguments.waveform), sample_rate)
        power = monte_carlo.waveform_power(waveform, sample_rate, snr, resolution, search.band, optimiser.MAX_PIXELS)
        best = optimiser.best_settings(power, arguments.rate, resolution, rows)
        found = monte_carlo.simulate_detection(waveform, sample_rate, snr, *best[:3], resolution, band=search.band)
        answer = {"probability": found.probability, "probability_error": found.error}
        verdict = f"The detector finds it in {found.probability:.1%} ± {found.error:.1%} of trials in white noise."
    else:
        steps = checks.whole("--pixels STEPS", arguments.pixels[0], 1, optimiser.MAX_PIXELS - 1)
        height = checks.whole("--pixels ROWS", arguments.pixels[1], 1, min(rows, optimiser.MAX_PIXELS // (steps + 1)))
        best = optimiser.best_settings(
            detection.rectangle(steps, height, snr**2 / 2, 8), arguments.rate, resolution, rows
        )
        false_alarm = min(arguments.rate * steps * resolution * height / rows, 0.999)
        limit = ideal.ideal_detection_probability(snr**2 / 2, (steps + 1) * height, false_alarm)
        answer = {"probability": best.probability, "ideal_probability": limit}
        verdict = (
            f"Its own pixels make an event {best.probability:.1%} of the time; the ideal detector finds {limit:.1%}."
        )
    chosen = {"resolutions": [resolution], "offsets": 1, "p": float(f"{best.p:.4g}"), "sigma": best.sigma}
    chosen |= {"delta": best.delta, "alpha": 0, "min_power": 0, "band": list(search.band or ())}
    lines = [f"# {verdict}", "search:", *(f"  {name}: {value}" for name, value in chosen.items())]
    _show(arguments, {"search": chosen, "rate_hz": arguments.rate, **answer}, lines)


def _enumerate(arguments: argparse.Namespace) -> None:
    from tfclusters.theory import tables

    path = arguments.output or tables.PATH
    tables.regenerate(path)
    print(f"Wrote {path}")


def _paper(arguments: argparse.Namespace) -> None:
    output = arguments.output.expanduser()
    output.mkdir(parents=True, exist_ok=True)
    section = json.dumps({"size": "quick" if arguments.quick else "full", "output": "."})
    command = [*engine.COMMAND, "paper", "--quiet", "all", "--cores", arguments.cores]
    command += ["--snakefile", str(SNAKEFILE.parent / "rules" / "paper.smk"), "--config", f"paper={section}"]
    print(f"This takes about {'half a minute' if arguments.quick else '5 core-minutes'}.", file=sys.stderr)
    # Snakemake will not start without a cache folder, and the home folder may be read-only.
    environment = os.environ | {"XDG_CACHE_HOME": str(output.resolve() / ".snakemake" / "cache")}
    done = subprocess.run([*command, "--rerun-incomplete"], cwd=output, env=environment, check=False)
    if done.returncode:
        raise InputError(f"The paper's results were not completed. The logs are in {output / 'logs' / 'paper'}.")
    print(f"Page: {output / 'paper.html'}")


def _add_band(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument("--band", nargs=2, type=float, metavar=("LOW", "HIGH"), help=f"in Hz; default: {default}")
    rates = [2**power for power in range(8, 15)]
    parser.add_argument("--sample-rate", type=int, choices=rates, default=2048, metavar="HZ", help="default: 2048")
    parser.add_argument("--json", action="store_true", help="print JSON")


def _add_search(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--preset", choices=["default", "paper"], help="what the options leave out comes from it")
    parser.add_argument("--resolution", dest="resolutions", nargs="+", type=_seconds, metavar="S", help="such as 1/32")
    parser.add_argument("--offsets", type=int, metavar="N", help="shifted time grids at each resolution")
    parser.add_argument("--sigma", type=int, help="the size from which a cluster is accepted alone")
    parser.add_argument("--delta", nargs="+", type=_distances, metavar="LIST", help="link distances, such as 0,0,3")
    parser.add_argument("--alpha", type=float, help="the fraction of noise events removed by their summed power")
    parser.add_argument("--min-power", type=float, metavar="POWER", help="the size-independent threshold on it")
    parser.add_argument(
        "--veto", nargs=2, type=float, action="append", default=[], metavar=("LOW", "HIGH"), help="a band to leave out"
    )
    _add_band(parser, "the preset's")
    parser.set_defaults(run=_rate)


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    """Add the commands."""
    theory = commands.add_parser(
        "theory",
        help="false-alarm rates, and the settings for a rate or a signal",
        description="What the detector does in Gaussian noise. The options are those of the config's `search` section.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    questions = theory.add_subparsers(title="questions", metavar="QUESTION", required=True)

    def question(name: str, text: str) -> argparse.ArgumentParser:
        return questions.add_parser(name, help=text, description=f"Find {text}.", allow_abbrev=False)

    parser = question("rate", "the rate of noise events for these settings")
    parser.add_argument("--p", type=float, help="the probability that a noise pixel is black")
    _add_search(parser)

    parser = question("p", "the p that gives this rate of noise events")
    parser.add_argument("--rate", type=float, required=True, metavar="HZ", help="events a second at one site")
    _add_search(parser)

    parser = question("best", "the p, sigma and delta that detect this signal most often, in one map")
    parser.add_argument("--rate", type=float, required=True, metavar="HZ", help="false alarms a second at one site")
    parser.add_argument("--snr", type=float, required=True, help="the signal's matched-filter SNR at that site")
    signal = parser.add_mutually_exclusive_group(required=True)
    signal.add_argument("--pixels", nargs=2, type=int, metavar=("STEPS", "ROWS"), help="a signal even over this box")
    signal.add_argument("--waveform", metavar="FILE", help="time, hplus and hcross; the noise is taken as white")
    parser.add_argument("--resolution", type=_seconds, default=1 / 32, metavar="S", help="default: 1/32")
    _add_band(parser, "32 1024")
    parser.set_defaults(run=_best)

    parser = question("enumerate", "the counts of clusters that the package stores, afresh")
    parser.add_argument("--output", type=Path, metavar="FILE", help="default: the package's own file")
    parser.set_defaults(run=_enumerate)

    parser = commands.add_parser(
        "paper",
        help="recompute the tables and figures of the TFCLUSTERS paper",
        description="Recompute the results of Sylvestre (2002), and write one page that sets them beside the paper's.",
    )
    parser.add_argument("--quick", action="store_true", help="simulate a thirtieth of the noise")
    parser.add_argument(
        "--output", type=Path, default=Path("results/paper"), metavar="DIR", help="default: %(default)s"
    )
    parser.add_argument("--cores", "-c", default="2", metavar="N", help="default: 2, the most that it can use")
    parser.set_defaults(run=_paper)
