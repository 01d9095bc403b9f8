"""Snakemake's executor for HTCondor, mended, and able to run the search on nodes that share no disk.

The plugin has no hooks, so this overrides its private methods. pyproject.toml holds it to versions that have them.
"""

import os
import re
import secrets
import shlex
import sys
import time
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import htcondor2
from snakemake_executor_plugin_htcondor import Executor, JobState, JobStatus
from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

from tfclusters.errors import InputError
from tfclusters.fingerprint import digest
from tfclusters.pipeline.cluster import condor_queue
from tfclusters.pipeline.cluster.executors import Watched
from tfclusters.pipeline.cluster.node import RETURNED
from tfclusters.pipeline.events import JobEvent
from tfclusters.pipeline.wiring import Step, Wiring, wirings_of

if TYPE_CHECKING:
    from tfclusters.pipeline.cluster.sandbox import Placed, Sandbox
    from tfclusters.pipeline.cluster.software import Software

_SOFTWARE_MB = 2000  # packed and unpacked
_LONG_IDLE = 20  # s, after which a job's wait is explained
_STATES = {JobStatus.RUNNING: "running", JobStatus.TRANSFERRING: "running", JobStatus.HELD: "held"}
#: Submit commands that a profile may set as resources, and the plugin does not pass on as they are.
_PASSED_ON = "accounting_group", "accounting_group_user", "use_oauth_services"


@dataclass
class _Submission:
    """One job in the queue. It does Snakemake's `jobs` in turn, of which the plugin knows the first."""

    jobs: list[Any]
    sandbox: "Sandbox | None" = None
    image: str | None = None
    memory_mb: int = 0
    asked: str = ""
    since: float = 0
    state: JobState = field(default_factory=JobState)
    told: str = ""

    @property
    def name(self) -> str:
        return " and ".join(job.name for job in self.jobs)


def _literal(text: object) -> str:
    """For a submit description, which would expand `$(...)`."""
    return str(text).replace("$", "$(DOLLAR)")


def _arguments(words: Sequence[str]) -> str:
    quoted = (word.replace("'", "''").replace('"', '""') for word in words)
    return _literal('"' + " ".join(f"'{word}'" for word in quoted) + '"')


class CondorExecutor(Watched, Executor):
    """Jobs of other workflows' rules are submitted as the plugin would."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._wirings = wirings_of(self.workflow)
        self._shares_nothing = not self.workflow.storage_settings.shared_fs_usage
        self._run = secrets.token_hex(8)
        self._folders = digest([os.path.realpath(each.folder) for each in self._wirings])
        self._submissions: dict[Any, _Submission] = {}
        self._riders: dict[Any, list[Any]] = {}
        self._software: dict[Wiring, Software] = {}
        self._outgrown: dict[int, int] = {}  # by Snakemake's job, the MB that were too few

    def removal(self) -> Sequence[str]:
        return [sys.executable, "-P", "-m", condor_queue.__name__, f'TfclustersRun == "{self._run}"']

    def _own(self, job: Any) -> tuple[Wiring, Step] | None:
        """Its plan and rule, known by its log, since a workflow that uses this one renames the rules."""
        if job.is_group() or not job.log:
            return None
        wildcards = defaultdict(str, job.wildcards_dict)
        steps = ((each, step) for each in self._wirings for step in each.steps)
        return next((each for each in steps if each[1].log.format_map(wildcards) == job.log[0]), None)

    def _placed(self, job: Any) -> "Placed":
        from tfclusters.pipeline.cluster.sandbox import Placed

        wiring, step = self._own(job)  # type: ignore[misc]
        paths = (each.format(**job.wildcards_dict) for each in (step.rule.log, step.rule.benchmark))
        return Placed(wiring.folder, step.job(job.wildcards), *paths)

    def run_jobs(self, jobs: list[Any]) -> None:
        """Jobs that would each be sent the same large files go to one node."""
        from tfclusters.pipeline.cluster.transfer import company

        if not self._watcher:  # jobs of a run that ended with its host would do the same work
            with suppress(htcondor2.HTCondorException):  # submitting will report it
                condor_queue.remove(f'TfclustersOutput == "{self._folders}"')
        groups: dict[object, list[Any]] = {}
        for job in jobs:
            key = None
            if self._shares_nothing and (own := self._own(job)):
                key = company(own[1].rule.name, own[1].job(job.wildcards).inputs.get("detect", []))
            groups.setdefault((own[0], key) if key and own else job, []).append(job)
        self._riders = {first: others for first, *others in groups.values()}
        super().run_jobs(list(self._riders))

    def _sandbox(self, submission: _Submission, wiring: Wiring) -> None:
        from tfclusters.pipeline.cluster import software
        from tfclusters.pipeline.cluster.sandbox import Sandbox
        from tfclusters.pipeline.cluster.transfer import Visible

        visible = Visible([*wiring.index.nodes_see, *self.shared_fs_prefixes])
        if wiring not in self._software:
            setting = wiring.index.software or submission.jobs[0].resources.get("container_image")
            self._software[wiring] = software.choose(
                setting, visible, lambda text: self.tell(JobEvent("news", {}, text))
            )
        submission.sandbox = Sandbox(list(map(self._placed, submission.jobs)), self._software[wiring], visible)
        submission.image = self._software[wiring].image

    def run_job(self, job: Any) -> None:
        submission = self._submissions[job] = _Submission([job, *self._riders.get(job, [])])
        if self._shares_nothing and (own := self._own(job)):
            try:
                self._sandbox(submission, own[0])
            except (InputError, OSError) as error:
                print(f"tfclusters: {error}", file=sys.stderr)
                raise WorkflowError("A job could not be sent.") from None
        for rider in submission.jobs[1:]:
            self.run_job_pre(rider)
            rider.register()
        submission.since = time.monotonic()
        super().run_job(job)

    def _get_exec_args_and_transfer_files(self, job: Any, needs_transfer: bool) -> tuple[Any, ...]:
        if sandbox := self._submissions[job].sandbox:
            return _literal(sandbox.script), "", list(map(_literal, sandbox.inputs)), [RETURNED], []
        return tuple(super()._get_exec_args_and_transfer_files(job, needs_transfer))

    def _sanitize_job_args(self, job_args: str) -> str:
        # The plugin would drop the quotes, and so split a path at its spaces.
        return str(super()._sanitize_job_args(job_args)) if self._shares_nothing else _arguments(shlex.split(job_args))

    def _handle_explicit_unit_resources(self, job: Any, submit_dict: dict[str, Any]) -> None:
        """The last call in which the plugin lets the description be changed."""
        super()._handle_explicit_unit_resources(job, submit_dict)
        submission, resources = self._submissions[job], job.resources
        submit_dict |= {"MY.TfclustersRun": f'"{self._run}"', "MY.TfclustersOutput": f'"{self._folders}"'}
        given = {"accounting_group": resources.get("classad_AcctGroup")}
        given |= {"accounting_group_user": resources.get("classad_AcctGroupUser")}
        given |= {key: resources.get(key) for key in _PASSED_ON if resources.get(key)}
        submit_dict |= {key: value for key, value in given.items() if value}
        if not self._own(job):
            return
        submission.memory_mb = max(map(self._memory_mb, submission.jobs))
        submit_dict["request_memory"] = f"{submission.memory_mb}MB"
        if sandbox := submission.sandbox:
            submit_dict["request_disk"] += _SOFTWARE_MB * 1024 + sandbox.input_bytes // 1024
            places = {"initialdir": sandbox.folder, "log": os.path.abspath(submit_dict["log"])}
            submit_dict |= {key: _literal(path) for key, path in places.items()} | {
                "output": "stdout",
                "error": "stderr",
            }
            if submission.image:
                submit_dict |= {"universe": "container", "container_image": _literal(submission.image)}
        elif not resources.get("job_wrapper"):  # Python must run from its environment, on a node that sees that
            submit_dict |= {"transfer_executable": False, "should_transfer_files": "NO"}
        schemes = {each.partition(":")[0] for each in (sandbox.inputs if sandbox else ()) if "://" in each}
        submission.asked = (
            f"{submission.memory_mb:,} MB of memory and {submit_dict['request_disk'] / 2**20:.1f} GB of disk"
        )
        submission.asked += f" that can fetch by {' and '.join(sorted(schemes))}" if schemes else ""

    def _memory_mb(self, job: Any) -> int:
        """What its resources ask for; or, if that has proved too little, twice as much and at least the plan's."""
        asked = int(job.resources.get("htcondor_request_mem_mb"))
        if job.jobid not in self._outgrown:
            return asked
        return max(asked, 2 * self._outgrown[job.jobid], self._placed(job).job.memory_mb)

    def _report_and_resolve_job_state(self, current_job: SubmittedJobInfo, job_state: JobState) -> Any:
        submission = self._submissions[current_job.job]
        submission.state, named = job_state, f"Job {current_job.external_jobid} ({submission.name})"
        if job_state.status == JobStatus.HELD and submission.told != job_state.hold_reason:
            submission.told = why = str(job_state.hold_reason)
            if re.search("memory", why, re.IGNORECASE):
                self._outgrown |= {job.jobid: submission.memory_mb for job in submission.jobs}
            self.tell(JobEvent("trouble", {}, f"{named} was held: {why}"))
        elif job_state.status == JobStatus.REMOVED:
            self.tell(JobEvent("trouble", {}, f"{named} was removed from the queue."))
        return super()._report_and_resolve_job_state(current_job, job_state)

    def _conclude(self, info: SubmittedJobInfo, succeeded: bool, message: str | None = None) -> None:
        submission = self._submissions.pop(info.job)
        done, ended = [succeeded], submission.state.status == JobStatus.COMPLETED
        if submission.state.status == JobStatus.HELD:
            with suppress(htcondor2.HTCondorException):  # the end of the run tries again
                htcondor2.Schedd().act(htcondor2.JobAction.Remove, f"ClusterId == {info.external_jobid}")
        if sandbox := submission.sandbox:
            try:
                done, said = sandbox.collect(whole=ended), sandbox.last_words()
            except OSError as error:
                done, said = [False] * len(submission.jobs), f"Its results could not be stored: {error}"
            if ended and not all(done) and said:
                self.tell(JobEvent("trouble", {}, f"Job {info.external_jobid} ({submission.name}) failed: {said}"))
            sandbox.remove()
        for job, is_done in zip(submission.jobs, done, strict=True):
            own = SubmittedJobInfo(job, info.external_jobid)
            if is_done:
                super().report_job_success(own)
            else:
                super().report_job_error(own, f"{message or ''} ")

    def report_job_success(self, job_info: SubmittedJobInfo) -> None:
        self._conclude(job_info, succeeded=True)

    def report_job_error(self, job_info: SubmittedJobInfo, msg: str | None = None, **_: object) -> None:
        self._conclude(job_info, succeeded=False, message=msg)

    def _tell_of_queue(self, active: list[SubmittedJobInfo]) -> None:
        own = {info.external_jobid: self._submissions[info.job] for info in active}
        states = {number: _STATES.get(each.state.status, "idle") for number, each in own.items()}
        reasons = [each.told for number, each in own.items() if states[number] == "held"]
        waiting = [
            number for number in own if states[number] == "idle" and time.monotonic() - own[number].since > _LONG_IDLE
        ]
        if waiting and not reasons:
            wanted = f" with {own[waiting[0]].asked}" if own[waiting[0]].asked else ""
            reasons = [f"waiting for a free node{wanted}; see condor_q -better-analyze {waiting[0]}"]
        self.tell(JobEvent("queue", dict(Counter(states.values())), next(iter(reasons), "")))

    async def check_active_jobs(self, active_jobs: list[SubmittedJobInfo]) -> AsyncIterator[SubmittedJobInfo]:
        if not active_jobs:  # as at first, when the plugin's thread starts before the executor is ready
            return
        active = [job async for job in super().check_active_jobs(active_jobs)]
        self._tell_of_queue(active)
        for job in active:
            yield job

    def cancel_jobs(self, active_jobs: list[SubmittedJobInfo]) -> None:
        """`shutdown` follows, and removes also those that the plugin has lost sight of."""

    def shutdown(self) -> None:
        super().shutdown()
        for submission in self._submissions.values():
            if submission.sandbox:
                submission.sandbox.remove()
