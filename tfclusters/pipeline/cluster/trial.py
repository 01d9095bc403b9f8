"""`python -m tfclusters.pipeline.cluster.trial`: a small search in the working directory, with every job of a node."""

from importlib import import_module

from tfclusters.config import loading
from tfclusters.pipeline.planning.planner import make_plan

_START = 1_400_000_000
_SHORT = {"kind": "sine_gaussian", "frequency": 153, "q": 9}
_LONG = {"kind": "tone", "frequency": 250, "duration": 6}
_SEARCH = {
    "start": _START,
    "end": _START + 256,
    "detectors": {
        "H1": {"strain": "simulate", "auxiliary": {"series": "simulate"}},
        "L1": {"strain": "simulate"},
        "V1": {"strain": "simulate"},
    },
    "simulation": {
        "preset": "o3",
        "bursts": [
            _SHORT | {"hrss": 1e-21, "times": [_START + 60.5]},
            _LONG | {"hrss": 1e-21, "times": [_START + 120.5]},
            _SHORT | {"hrss": 1e-18, "times": [_START + 200.5]},
        ],
    },
    "targets": [{"name": "trial", "time": _START + 100, "window": [-100, 120], "ra_deg": 100, "dec_deg": 40}],
    "network": {"chunk": 128, "slides": 20},
    "training": {"adapt": True, "injections": 100},
    "injections": {"count": 6, "hrss": [3e-22, 3e-21], "waveforms": [_SHORT, _LONG]},
    "report": {"followups": 3},
}


def main() -> None:
    tasks = make_plan(loading.resolve(_SEARCH)).tasks.tasks
    for task in tasks:
        if not task.rule.published:
            import_module(type(task.content).__module__).run(task.content)


if __name__ == "__main__":
    main()
