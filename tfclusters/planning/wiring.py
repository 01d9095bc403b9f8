"""A saved plan as the Snakefile sees it. Every cluster job imports this, so it imports nothing heavy."""

import itertools
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

from tfclusters.contracts.jobs import Job, JobIndex
from tfclusters.data.records import Section
from tfclusters.errors import InputError
from tfclusters.fingerprint import digest

if TYPE_CHECKING:
    from snakemake.io import Wildcards
    from snakemake.workflow import Workflow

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


class RuleWiring:
    """The files and resources of one rule's jobs. The functions that it returns take a job's wildcards."""

    def __init__(self, rule: str, jobs: Mapping[str, Job], output: str) -> None:
        self._rule, self._jobs, self._output = rule, jobs, output
        self._declared: set[str] = set()

    def _job(self, wildcards: "Wildcards") -> Job:
        name = "-".join(wildcards[key] for key in ("detector", "job") if key in wildcards.keys())  # noqa: SIM118
        if name not in self._jobs:
            raise InputError(f"The plan for this config has no {self._rule} job {name}.")
        return self._jobs[name]

    def output_of(self, rule: str) -> Callable[["Wildcards"], list[str]]:
        """The files that a job takes from the jobs of another rule."""
        self._declared.add(rule)
        return lambda wildcards: [
            os.path.join(self._output, path) for path in self._job(wildcards).inputs.get(rule, [])
        ]

    @property
    def settings_stamp(self) -> Callable[["Wildcards"], list[str]]:
        """For a rule whose outputs have fixed names: a file that changes whenever its task does."""
        return self.output_of("plan")

    @property
    def task(self) -> Callable[["Wildcards"], str]:
        """The path of a job's task."""

        def path(wildcards: "Wildcards") -> str:
            job = self._job(wildcards)
            if missing := set(job.inputs) - self._declared:
                raise RuntimeError(f"The rule {self._rule} does not name its input from {', '.join(sorted(missing))}.")
            return f"{self._output}/{job.task}"

        return path

    @property
    def resources(self) -> dict[str, object]:
        """Memory and minutes, doubled at each retry. They are the rule's own, so `--default-resources` keeps them."""

        def memory(wildcards: "Wildcards", attempt: int) -> int:
            return self._job(wildcards).memory_mb << (attempt - 1)

        def minutes(wildcards: "Wildcards", attempt: int) -> int:
            return self._job(wildcards).minutes << (attempt - 1)

        return {
            "mem_mb": memory,
            "htcondor_request_mem_mb": memory,  # the plugin does not read mem_mb
            "runtime": minutes,
            "htcondor_request_disk_mb": _SCRATCH_MB,
            # Python must run from its environment, and on a node that shares the file system.
            "htcondor_submit_transfer_executable": False,
            "htcondor_submit_should_transfer_files": False,
        }


class Wiring:
    """The plan whose index is at `path`. `wiring[rule]` gives a rule's part."""

    def __init__(self, path: Path) -> None:
        self.index = JobIndex.load(path)
        self.folder = Path(self.index.folder) if self.index.folder else path.parents[2]
        self.jobs = self.index.jobs
        self.output = _name_for_snakemake(self.index.output, self.folder)
        self._rules: dict[str, RuleWiring] = {}

    def __getitem__(self, rule: str) -> RuleWiring:
        return self._rules.setdefault(rule, RuleWiring(rule, self.jobs.get(rule, {}), self.output))

    def outputs(self, *rules: str) -> list[str]:
        """The files that all jobs of these rules write."""
        return [
            f"{self.output}/{path}"
            for rule in rules
            for job in self.jobs.get(rule, {}).values()
            for path in job.outputs
        ]

    def _leftovers(self) -> Iterator[Path]:
        folders = {Path(path).parent for jobs in self.jobs.values() for job in jobs.values() for path in job.outputs}
        for folder in folders:
            yield from (self.folder / folder).glob(".partial-*")
        ours = {path for rule in ("triggers", "limits") for job in self.jobs[rule].values() for path in job.outputs}
        for pattern in ("triggers/[A-Z][0-9].h5", "segments/[A-Z][0-9]-vetoed.txt"):  # of a detector since removed
            yield from (path for path in self.folder.glob(pattern) if str(path.relative_to(self.folder)) not in ours)

    def tidy(self) -> None:
        """Remove the half-written files of killed jobs, and what could be mistaken for a result of this plan."""
        for path in list(self._leftovers() if self.jobs else ()):
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)


def _only_paper() -> bool:
    """Whether `paper` is the one target. Snakemake tells the targets only after it has read the Snakefile."""
    if "paper" not in sys.argv[1:]:
        return False
    from snakemake.cli import get_argument_parser

    return bool(get_argument_parser().parse_known_args(sys.argv[1:])[0].targets == ["paper"])


def _without_search(paper: Section) -> Path:
    index = JobIndex(paper["output"], keep_whitened=False, paper=paper, jobs={})
    path = Path(paper["output"]).expanduser().absolute() / "work" / "plans" / f"{digest(index.as_json())}.json"
    index.save(path)
    return path


def _plan(workflow: "Workflow", config: Section) -> Path:
    from tfclusters.config import loading, locations

    settings = workflow.config_settings
    if config != settings.overwrite_config:  # from a Snakefile that uses this one
        resolved = loading.resolve(config) if config else loading.load([locations.EXAMPLES["demo"]])
    elif settings.configfiles or "detectors" in config:
        # Read again, since Snakemake's reader lets a repeated key silently replace the first.
        resolved = loading.load(settings.configfiles, settings.config)
    else:
        resolved = loading.load([locations.EXAMPLES["demo"]], config)
    if _only_paper():
        return _without_search(resolved["paper"])

    from tfclusters.planning.planner import make_plan
    from tfclusters.planning.saving import prepare

    plan = make_plan(resolved)
    index, _ = prepare(plan, workflow.output_settings.dryrun)
    for warning in plan.summary.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return index


def connect(workflow: "Workflow", config: Section) -> Wiring:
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
