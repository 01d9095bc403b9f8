"""A saved plan as the Snakefile sees it. Every cluster job imports this, so it imports nothing heavy."""

import itertools
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from tfclusters.data.store import read_json
from tfclusters.errors import InputError
from tfclusters.planning.tasks import digest

# Set by `tfclusters run`, which has planned already.
PLANNED = "TFCLUSTERS_PLANNED"
# Snakemake reads these as wildcards or path variables, or passes them unquoted to a cluster job's shell.
_SPECIAL = re.compile(r"""[{}<>'"`$\\\n\t]|^[ -]| $""")
_SCRATCH_MB = 2000  # for strain that is unpacked


def _name_for_snakemake(output: str, folder: Path) -> str:
    name = os.path.normpath(os.path.expanduser(output))
    if name != "." and not _SPECIAL.search(name):
        return name
    link = Path(".snakemake", "tfclusters", digest(str(folder)))
    if not link.is_symlink():
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(folder)
    return str(link)


class Wiring:
    """The files and resources of each job of the plan whose index is at `path`."""

    def __init__(self, path: Path) -> None:
        index = read_json(path)
        self.folder = path.parents[2]
        self.config: dict[str, Any] = index["config"]
        self.jobs: dict[str, dict[str, Any]] = index["jobs"]
        self.output = _name_for_snakemake(self.config["output"], self.folder)

    def _job(self, rule: str, wildcards: Any) -> dict[str, Any]:
        name = "-".join(wildcards[key] for key in ("detector", "job") if key in wildcards.keys())  # noqa: SIM118
        if name not in self.jobs.get(rule, {}):
            raise InputError(f"The plan for this config has no {rule} job {name}.")
        return dict(self.jobs[rule][name])

    def inputs(self, rule: str) -> Callable[[Any], list[str]]:
        """The rule's input function."""
        return lambda wildcards: [f"{self.output}/{path}" for path in self._job(rule, wildcards)["inputs"]]

    def task(self, rule: str) -> Callable[[Any], str]:
        """A function that gives the path of a job's task."""
        return lambda wildcards: f"{self.output}/{self._job(rule, wildcards)['task']}"

    def resources(self, rule: str) -> dict[str, Any]:
        """Memory and minutes, doubled at each retry. They are the rule's own, so `--default-resources` keeps them."""

        def doubling(key: str) -> Callable[[Any, int], int]:
            return lambda wildcards, attempt: self._job(rule, wildcards)[key] * 2 ** (attempt - 1)

        # The HTCondor plugin does not read mem_mb.
        return {
            "mem_mb": doubling("memory_mb"),
            "htcondor_request_mem_mb": doubling("memory_mb"),
            "runtime": doubling("minutes"),
            "htcondor_request_disk_mb": _SCRATCH_MB,
            # Python must run from its environment, and on a node that shares the file system.
            "htcondor_submit_transfer_executable": False,
            "htcondor_submit_should_transfer_files": False,
        }

    def outputs(self, *rules: str) -> list[str]:
        """The files that all jobs of these rules write."""
        return [
            f"{self.output}/{path}"
            for rule in rules
            for job in self.jobs.get(rule, {}).values()
            for path in job["outputs"]
        ]

    def _leftovers(self) -> Iterator[Path]:
        folders = {Path(path).parent for jobs in self.jobs.values() for job in jobs.values() for path in job["outputs"]}
        for folder in folders:
            yield from (self.folder / folder).glob(".partial-*")
        ours = {path for rule in ("triggers", "limits") for job in self.jobs[rule].values() for path in job["outputs"]}
        for pattern in ("triggers/[A-Z][0-9].h5", "segments/[A-Z][0-9]-vetoed.txt"):  # of a detector since removed
            yield from (path for path in self.folder.glob(pattern) if str(path.relative_to(self.folder)) not in ours)
        if self.config["blind"]:  # an earlier, open run may have left its results
            for rule in ("significance", "followup"):
                for path in (*self.folder.glob(f"logs/{rule}/*"), *self.folder.glob(f"work/{rule}/*")):
                    if path.stem not in self.jobs.get(rule, {}):
                        yield path

    def tidy(self) -> None:
        """Remove the half-written files of killed jobs, and what could be mistaken for a result of this plan."""
        for path in list(self._leftovers()):
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)


def _plan(workflow: Any, config: Mapping[str, Any]) -> Path:
    from tfclusters.config import loading, locations
    from tfclusters.planning import lock
    from tfclusters.planning.planner import make_plan
    from tfclusters.planning.saving import save

    settings = workflow.config_settings
    if config != settings.overwrite_config:  # from a Snakefile that uses this one
        resolved = loading.resolve(config) if config else loading.load([locations.EXAMPLES["demo"]])
    elif settings.configfiles or "detectors" in config:
        # Read again, since Snakemake's reader lets a repeated key silently replace the first.
        resolved = loading.load(settings.configfiles, settings.config)
    else:
        resolved = loading.load([locations.EXAMPLES["demo"]], config)
    plan = make_plan(resolved)
    lock.hold_unless_looking(plan.tasks.folder, workflow.output_settings.dryrun)
    for warning in plan.summary["warnings"]:
        print(f"Warning: {warning}", file=sys.stderr)
    return save(plan)


def connect(workflow: Any, config: Mapping[str, Any]) -> Wiring:
    """Plan the run if this is the submitting process; in a cluster job, load the plan that it was submitted with."""
    settings = workflow.config_settings
    # Numbered, since a workflow may use this one as several modules.
    key = f"tfclusters_plan_{next(vars(workflow).setdefault('tfclusters_plans', itertools.count()))}"
    if not workflow.is_main_process:
        return Wiring(Path(unquote(settings.config[key])))
    try:
        path = Path(os.environ.get(PLANNED) or _plan(workflow, config))
    except (InputError, OSError) as error:
        raise SystemExit(f"tfclusters: {error}") from None
    if workflow.modifier.is_main_snakefile():
        # Jobs would otherwise parse the config files, and fail on one that is being edited.
        settings.configfiles, settings.config_args = [], []
    # On each job's command line, which every executor passes on intact; the environment they do not.
    settings.config_args = [*settings.config_args, f"{key}={quote(str(path))}"]
    workflow.register_resource("fetch_jobs", 1)
    return Wiring(path)
