"""What runs cost beside those of another version, in CPU time through `tfclusters run`.

    TFCLUSTERS_TEST_DATA=FOLDER python benchmarks/against.py CHECKOUT [small] [cores] [day] [injections] [short]

CHECKOUT is a folder with the other version, such as `git archive 1a78a4b` gives. It runs with these libraries. The
day is that of scale.py. Each of its runs has one core, while the other version's runs on the second.
`cores` sets the wall time of this version on two cores beside that on one, for an hour and for six.
"""

import argparse
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import scale
import whole_run

HERE = Path(__file__).resolve().parents[1]
ROUNDS = 3  # of the short runs, of which the least counts. The first may compile, or wait for the disk.


def seconds(folder: Path, config: dict, name: str, checkout: Path) -> float:
    (own := folder / name).mkdir(exist_ok=True)
    path = whole_run.write(own, config)
    return 60 * whole_run.cost_of(own, "run", path, "--cores", 1, checkout=checkout).core_minutes


def side_by_side(folder: Path, other: Path, config: dict, **ours) -> list[float]:
    """At once, since a core is slower while the other is busy. The keywords are settings for this version alone."""
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(partial(seconds, folder), (config | ours, config), ("ours", "theirs"), (HERE, other)))


def wall_seconds(folder: Path, config: dict, cores: int) -> float:
    before = time.monotonic()
    whole_run.run(Path(tempfile.mkdtemp(dir=folder)), config, cores)
    return time.monotonic() - before


def show(work: str, ours: float, theirs: float, required: float) -> None:
    verdict = ", missed" * (ours / theirs > required)
    print(f"| {work} | {ours:.3g} | {theirs:.3g} | {ours / theirs:.2f} | {required}{verdict} |", flush=True)


def main() -> None:
    parts = ["small", "cores", "day", "injections", "short"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("parts", nargs="*", help="all if none is named")
    arguments, data = parser.parse_args(), whole_run.public_data()
    if not (chosen := set(arguments.parts or parts)) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    config = whole_run.gw150914(data)
    print("| work | CPU seconds | the other version's | ratio | target |\n" + "|---" * 5 + "|")
    with whole_run.workspace(None) as name:
        folder = Path(name)
        both = partial(side_by_side, folder, arguments.checkout.resolve())
        small = [both(config | {"output": f"small{n}"}) for n in range(ROUNDS if "small" in chosen else 1)]
        if "small" in chosen:
            show("GW150914's 32 s", *map(min, zip(*small, strict=True)), 0.7)
        day = scale.write_day(folder) | {"output": "day"} if chosen - {"small"} else {}
        for hours in (1, 6) if "cores" in chosen else ():
            part = day | {"end": day["start"] + 3600 * hours}
            rounds = [[wall_seconds(folder, part, cores) for cores in (2, 1)] for _ in range(ROUNDS)]
            show(f"{hours} h on two cores, over one", *map(min, zip(*rounds, strict=True)), 0.6)
        if chosen & {"day", "injections"}:
            show("a day, with both searches", *both(day), 0.9)
        if "injections" in chosen:
            show("10,000 short injections added to it", *both(day | {"injections": {"count": 10_000}}), 0.7)
        if "short" in chosen:
            show("the day, with the short search alone", *both(day | {"output": "short"}, searches=["short"]), 0.6)


if __name__ == "__main__":
    main()
