"""The `tfclusters` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from tfclusters import __version__
from tfclusters.errors import InputError
from tfclusters.parallel import collect_garbage_seldom

# Each module has `register(commands)`, which adds its parsers and sets their default `run` to a function of the
# parsed arguments. All are imported for `--help`, so they import what is heavy inside that function.
_MODULES = ("init", "plan", "run", "combine", "show", "follow", "clean", "pack", "scan", "export", "theory")

_EXAMPLES = """\
examples:
  tfclusters init                       write config.yaml, a demo on simulated data
  tfclusters plan config.yaml           live time, lowest false-alarm rate and cost
  tfclusters run config.yaml --cores 2  search, and write report.html
  tfclusters combine A B --output BOTH  one result from several runs
  tfclusters show FOLDER --candidate 7  any one event of a run, and why it ranks as it does
  tfclusters follow config.yaml TIME    the sky map and the waveform at one time
  tfclusters scan H-H1_strain.hdf5      one file's events, without a config

`tfclusters COMMAND --help` describes a command."""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tfclusters",
        description="Search gravitational-wave strain for bursts of unknown shape.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"tfclusters {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in _MODULES:
        import_module(f"{__name__}.{name}").register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    collect_garbage_seldom()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal in ASCII has no degree sign
    parser = _parser()
    arguments, unknown = parser.parse_known_args(argv)
    if hasattr(arguments, "passed_on"):
        arguments.passed_on = unknown
    elif unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    if not hasattr(arguments, "run"):
        parser.print_help()
        return 2
    try:
        status = arguments.run(arguments) or 0
        sys.stdout.flush()
    except BrokenPipeError:  # piped into `head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        print(f"tfclusters: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return int(status)
