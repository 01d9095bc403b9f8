"""A search for gravitational-wave bursts with the TFCLUSTERS time-frequency detector."""

from importlib import import_module
from typing import Any

__version__ = "0.3.0"
__all__ = ["InputError", "detect", "follow", "label_clusters", "load", "run", "statistics", "theory"]

_HOMES = {
    "InputError": "errors",
    "detect": "clustering.api",
    "follow": "api.following",
    "label_clusters": "clustering.clusters",
    "load": "api.results",
    "run": "api.running",
}


def __getattr__(name: str) -> Any:
    # Every cluster job imports this package while it parses the Snakefile, so nothing heavy loads before it is used.
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
