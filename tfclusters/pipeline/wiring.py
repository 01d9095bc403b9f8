"""A saved plan as the Snakefile sees it. Every cluster job imports this, so it imports nothing heavy."""

import logging
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

from tfclusters.data.records import Section
from tfclusters.errors import InputError
from tfclusters.fingerprint import digest
from tfclusters.pipeline.cluster.executors import extend_executors
from tfclusters.pipeline.events import Relay
from tfclusters.pipeline.index import Job, JobIndex, RuleJobs
from tfclusters.pipeline.task import is_published

if TYPE_CHECKING:
    from snakemake.io import Wildcards
    from snakemake.workflow import Workflow

# Set by `tfclusters run`, which has planned already.
PLANNED = "TFCLUSTERS_PLANNED"
# Snakemake reads these as wildcards or path variables, or passes them unquoted to a cluster job's shell.
_SPECIAL = re.compile(r"""[{}<>'"`$\\\n\t]|^[ -]| $""")
_CATEGORIES = {"limits": "Tables", "record": "Results", "report": "Results"}
_SCRATCH_MB = 2000  # for strain that is unpacked


def _name_for_snakemake(name: str, path: str | Path) -> str:
    """The `name` of what is at that absolute `path`; or a link to it, if Snakemake would misread the name."""
    if name != "." and not _SPECIAL.search(name):
        return name
    link = Path(".snakemake", "tfclusters", digest(str(path)))
    if not link.is_symlink():
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(path)
    return str(link)


class Step:
    """One rule's files and resources. The functions that it gives take a job's wildcards."""

    def __init__(self, listed: RuleJobs, output: str, workflow: "Workflow") -> None:
        self.rule, self.purpose, self._jobs = listed
        self._output, self._workflow = output, workflow
        self.log, self.benchmark = f"{output}/{self.rule.log}", f"{output}/{self.rule.benchmark}"

    def job(self, wildcards: "Wildcards") -> Job:
        if (name := self.rule.job.format(**dict(wildcards.items()))) not in self._jobs:
            raise InputError(f"The plan for this config has no {self.rule.name} job {name}.")
        return self._jobs[name]

    def _finished_at(self, job: Job) -> float | None:
        """The date of its oldest output, if all are there and are this task's."""
        if self.rule.published and not is_published(os.path.join(self._output, job.task), job.digest):
            return None
        try:
            return min(os.path.getmtime(f"{self._output}/{path}") for path in job.outputs)
        except OSError:
            return None

    def _undated(self, job: Job, paths: list[str]) -> list[str]:
        """Copying a run shuffles its dates. A finished job is known by its hash, so later inputs do not count."""
        from snakemake.io import ancient

        if (finished := self._finished_at(job) if paths else None) is None:
            return paths
        return [ancient(path) if os.path.exists(path) and os.path.getmtime(path) > finished else path for path in paths]

    @property
    def inputs(self) -> dict[str, object]:
        """By name: the `task`, the user's `files`, and the outputs of other rules."""
        from snakemake.io import ancient

        def task(wildcards: "Wildcards") -> str:
            job = self.job(wildcards)
            return self._undated(job, [os.path.join(self._output, job.task)])[0]

        def files(wildcards: "Wildcards") -> list[str]:
            return [_name_for_snakemake(path, os.path.abspath(path)) for path in self.job(wildcards).files]

        def made_by(rule: str) -> Callable[["Wildcards"], list[str]]:
            def paths(wildcards: "Wildcards") -> list[str]:
                job = self.job(wildcards)
                if rule == "fetch" and job.node_can_fetch and not self._workflow.storage_settings.shared_fs_usage:
                    return []
                return self._undated(job, [f"{self._output}/{path}" for path in job.inputs.get(rule, [])])

            return paths

        return {
            "task": task,
            "files": ancient(files),
            **{name: made_by(rule) for name, rule in self.rule.inputs.items()},
        }

    @property
    def outputs(self) -> list[str]:
        """The patterns. Those that a reader wants are marked for Snakemake's own report."""
        from snakemake.io import directory, report

        def marked(name: str) -> str:
            path = f"{self._output}/{name.rstrip('/')}"
            if name == "figures/":
                return report(directory(path), patterns=["{name}.pdf"], category="Figures")
            return report(path, category=_CATEGORIES[self.rule.name]) if self.rule.name in _CATEGORIES else path

        return list(map(marked, self.rule.outputs))

    @property
    def resources(self) -> dict[str, object]:
        """Memory and minutes, doubled at each retry. They are the rule's own, so `--default-resources` keeps them."""

        def memory(wildcards: "Wildcards", attempt: int) -> int:
            return self.job(wildcards).memory_mb << (attempt - 1)

        def minutes(wildcards: "Wildcards", attempt: int) -> int:
            return self.job(wildcards).minutes << (attempt - 1)

        return {
            "mem_mb": memory,
            "htcondor_request_mem_mb": memory,  # the plugin does not read mem_mb
            "runtime": minutes,
            "htcondor_request_disk_mb": _SCRATCH_MB,
            **({"fetch_jobs": 1} if self.rule.name == "fetch" else {}),
        }


class Wiring:
    """The plan whose index is at `path`."""

    def __init__(self, path: Path, workflow: "Workflow") -> None:
        self.index = JobIndex.load(path)
        self.folder = Path(self.index.folder) if self.index.folder else path.parents[2]
        self.output = _name_for_snakemake(os.path.normpath(os.path.expanduser(self.index.output)), self.folder)
        self.steps = [Step(listed, self.output, workflow) for listed in self.index.rules.values()]

    def outputs(self, *rules: str) -> list[str]:
        """The files that all jobs of these rules write."""
        return [f"{self.output}/{path}" for path in self.index.outputs(*rules)]

    def tidy(self) -> None:
        """Before the first job."""
        if self.steps:
            self.index.tidy(self.folder)


def _only_paper() -> bool:
    """Whether `paper` is the one target. Snakemake tells the targets only after it has read the Snakefile."""
    if "paper" not in sys.argv[1:]:
        return False
    from snakemake.cli import get_argument_parser

    return bool(get_argument_parser().parse_known_args(sys.argv[1:])[0].targets == ["paper"])


def _without_search(paper: Section) -> Path:
    index = JobIndex(paper["output"], paper, rules={})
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

    from tfclusters.pipeline.planning.planner import make_plan
    from tfclusters.pipeline.planning.saving import prepare

    plan = make_plan(resolved)
    index, _, _ = prepare(plan, workflow.output_settings.dryrun)
    for warning in plan.summary.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return index


def wirings_of(workflow: "Workflow") -> list[Wiring]:
    """The plans that a workflow has connected. It has several if it uses this one as several modules."""
    found: list[Wiring] = vars(workflow).setdefault("tfclusters_plans", [])
    return found


def connect(workflow: "Workflow", config: Section) -> Wiring:
    """Plan the run if this is the submitting process; in a cluster job, load the plan that it was submitted with."""
    settings, connected = workflow.config_settings, wirings_of(workflow)
    key = f"tfclusters_plan_{len(connected)}"
    if not workflow.is_main_process:
        os.environ.setdefault("PATH", os.defpath)  # HTCondor sets none, and Snakemake's default scheduler needs one
        connected.append(Wiring(Path(unquote(settings.config[key])), workflow))
        return connected[-1]
    try:
        path = Path(os.environ.get(PLANNED) or _plan(workflow, config))
    except (InputError, OSError) as error:
        raise SystemExit(f"tfclusters: {error}") from None
    if PLANNED in os.environ:
        logging.getLogger("snakemake.logging").addHandler(Relay())
    if workflow.modifier.is_main_snakefile():
        # Jobs would otherwise parse the config files, and fail on one that is being edited.
        settings.configfiles, settings.config_args = [], []
    # On each job's command line, which every executor passes on intact; the environment they do not.
    settings.config_args = [*settings.config_args, f"{key}={quote(str(path))}"]
    workflow.register_resource("fetch_jobs", 1)
    extend_executors()
    connected.append(Wiring(path, workflow))
    return connected[-1]
