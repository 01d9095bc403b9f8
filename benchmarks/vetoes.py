"""Choosing vetoes among 200 channels, beside `hveto.core` on the same triggers.

Run with `python benchmarks/vetoes.py`, after `pip install --no-deps hveto`. With `--memory` it measures instead the
peak memory of the choice for a run as long as O1, which writes 1.4 GB to the temporary folder.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tfclusters import intervals
from tfclusters.simulation.channels import SimulatedChannel, list_channels
from tfclusters.simulation.strain import SimulatedStrain
from tfclusters.vetoes.choice import choose_vetoes
from tfclusters.vetoes.rounds import Channels, Veto, loudest_within, run_rounds
from tfclusters.vetoes.settings import VetoSettings
from tfclusters.vetoes.spool import spool
from tfclusters.vetoes.triggers import Triggers

START = 1_300_000_000
SIMULATION = {
    "glitches": [{"snr": [8, 1000], "witnessed": witnessed} for witnessed in (True, True, True, False)],
    "useless_channels": 197,
    "channel_trigger_rate": 0.03,
}


def simulate(seconds: int) -> tuple[Triggers, Channels]:
    """A site's strain events, and the triggers of its 200 channels."""
    strain, span = SimulatedStrain("H1", 1, SIMULATION), (START, START + seconds)
    events = Triggers(*np.array([(glitch.gps, glitch.snr) for glitch in strain.glitches(*span)]).T)
    channels = {
        channel.name: Triggers(*SimulatedChannel(channel, strain).triggers(*span))
        for channel in list_channels("H1", SIMULATION)
    }
    return loudest_within(events, max(VetoSettings.windows)), channels


def hveto_rounds(
    events: Triggers, channels: Channels, seconds: float, settings: VetoSettings
) -> tuple[list[Veto], float]:
    """The winners of hveto's rounds, stopped at the same significance as ours, and their CPU seconds."""
    from astropy.table import Table
    from hveto import core

    def table(name: str, triggers: Triggers) -> Table:
        return Table({"time": triggers.time, "snr": triggers.snr, "channel": [name] * len(triggers.time)})

    primary, auxiliary = table("strain", events), {name: table(name, each) for name, each in channels.items()}
    winners: list[Veto] = []
    began = time.process_time()
    while True:
        winner, _ = core.find_max_significance(
            primary, auxiliary, "strain", settings.thresholds, settings.windows, seconds
        )
        if winner.significance < settings.significance_threshold(len(channels)):
            return winners, time.process_time() - began
        winners.append(Veto(winner.name, winner.snr, winner.window))
        its = auxiliary[winner.name]
        segments = winner.get_segments(its["time"][its["snr"] >= winner.snr]).coalesce()
        primary, auxiliary = core.veto(primary, segments)[0], core.veto_all(auxiliary, segments)
        seconds -= float(abs(segments))


def measure(seconds: int = 21_600) -> dict[str, float]:
    """CPU seconds of `hveto`'s rounds, of the same rounds by `tfclusters`, and of our `whole_choice`.

    The whole choice adds what hveto does not do: the safety test, a second event threshold, and rounds for each fold.
    """
    events, channels = simulate(seconds)
    live, settings = intervals.union([START, START + seconds]), VetoSettings(event_thresholds=(8,))
    theirs, hveto_seconds = hveto_rounds(events, channels, seconds, settings)
    run_rounds(events, channels, live, settings)  # compiles

    began = time.process_time()
    ours = [winner.veto for winner in run_rounds(events, channels, live, settings)]
    between = time.process_time()
    choose_vetoes(
        events, channels, live, VetoSettings(), injections=intervals.around(START + np.arange(500, seconds, 1000), 0.5)
    )
    ended = time.process_time()
    # A tie between thresholds that hold the same triggers may fall either way.
    if [(veto.channel, veto.window) for veto in ours] != [(veto.channel, veto.window) for veto in theirs]:
        raise RuntimeError(f"The winners differ: {ours} against hveto's {theirs}")
    return {"hveto": hveto_seconds, "tfclusters": between - began, "whole_choice": ended - between}


def measure_memory(days: int = 49) -> dict[str, float]:
    """The peak memory and CPU time of the whole choice, with 200 channels that each trigger every 10 s."""
    random, seconds = np.random.default_rng(1), days * 86_400
    glitches = START + np.sort(random.uniform(0, seconds, seconds // 15))
    with spool(Path(tempfile.gettempdir()) / "vetoes") as channels:
        for number in range(200):
            own = START + random.uniform(0, seconds, seconds // 10)
            times = np.sort(np.r_[own, glitches[number::4] if number < 3 else []])
            for job in np.array_split(times, 6 * days):
                channels.append(f"H1:CHANNEL_{number}", job, 7 / random.random(len(job)))
        events, began = Triggers(glitches, 6 / random.random(len(glitches))), time.process_time()
        result = choose_vetoes(events, channels, intervals.union([START, START + seconds]), VetoSettings())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {"peak_mb": peak, "cpu_s": time.process_time() - began, "efficiency": result.efficiency}


def main() -> None:
    if "--memory" in sys.argv:
        print("\n".join(f"{name:13} {value:7.2f}" for name, value in measure_memory().items()))
        return
    times = measure()
    for name, cpu in times.items():
        print(f"{name:13} {cpu:7.2f} s  {times['hveto'] / cpu:5.0f} x")


if __name__ == "__main__":
    main()
