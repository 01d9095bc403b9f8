"""Run one planned task: `python -m tfclusters.steps TASK.json [LOG]`. With `-`, it is a worker."""

import argparse
import contextlib
import errno
import faulthandler
import json
import logging
import os
import resource
import signal
import sys
import time
from importlib import import_module

from tfclusters import fingerprint, parallel
from tfclusters.data.store import write_text
from tfclusters.data.tables import choices
from tfclusters.errors import InputError
from tfclusters.pipeline.rules import load_task
from tfclusters.pipeline.task import Order, benchmark_text, receipt_of

logger = logging.getLogger("tfclusters")


def perform(path: str) -> None:
    """Run the task in this file."""
    task = load_task(path)
    choices.declare(task.columns)
    if published := task.digest and task.rule.published:
        receipt_of(path).unlink(missing_ok=True)
    import_module(type(task).__module__).run(task)
    if published:
        write_text(receipt_of(path), task.digest)


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"The disk is full ({error.strerror}). Free some space and run the same command again."
    if isinstance(error, MemoryError):
        return "The job ran out of memory. Run again with `--retries 2`, and each retry will ask for more."
    if isinstance(error, InputError | OSError):
        return str(error)
    return f"{type(error).__name__}: {error}. This is a bug in tfclusters; the log has the traceback."


def _redirect(log: str) -> None:
    # At the level of file descriptors, so that the log also gets what compiled libraries print.
    os.makedirs(os.path.dirname(os.path.abspath(log)), exist_ok=True)
    descriptor = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(descriptor, stream.fileno())
    os.close(descriptor)


def _failure(task: str, log: str | None) -> str:
    """Run a task, and give the cause if it fails."""
    try:
        if log:
            _redirect(log)
        logger.info("Started %s", task)
        perform(task)
        logger.info("Finished")
    except Exception as error:
        logger.error(_cause(error), exc_info=not isinstance(error, InputError | OSError))
        return _cause(error)
    return ""


def _usage() -> tuple[float, float, float]:
    """The clock, the CPU seconds so far, and this process's peak memory in MB."""
    return time.monotonic(), sum(os.times()[:4]), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _write_cost(path: str, before: tuple[float, float, float]) -> None:
    """A job's memory is known only if no earlier one had more."""
    clock, cpu, peak = _usage()
    with contextlib.suppress(OSError):
        write_text(path, benchmark_text(clock - before[0], cpu - before[1], peak if peak > before[2] else None))


def _serve() -> int:
    """Take an `Order` from each line of the input, and answer it with the cause of any failure."""
    answers = os.dup(sys.stdout.fileno())
    signal.signal(signal.SIGINT, parallel.interrupt_once)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # the command that started this passes it on, as an interrupt
    parallel.end_with_parent(signal.SIGINT)
    with contextlib.suppress(KeyboardInterrupt):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        for order in (Order(*json.loads(line)) for line in sys.stdin):
            before = _usage()
            parallel.CORES.set(order.cores)
            fingerprint.forget()
            if not (cause := _failure(order.task, order.log)):
                _write_cost(order.benchmark, before)
            with contextlib.suppress(OSError):
                sys.stdout.flush()
            os.write(answers, json.dumps(cause).encode() + b"\n")
    return 0


def main() -> int:
    """Return the exit status. The cause of a failure goes to the terminal as well as to the log."""
    parser = argparse.ArgumentParser(prog="python -m tfclusters.steps", description="Run one planned task.")
    parser.add_argument("task", help="a file under work/tasks in a run's output folder")
    parser.add_argument("log", nargs="?", help="where messages go; by default, the terminal")
    arguments = parser.parse_args()
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    logging.captureWarnings(True)
    logger.setLevel(logging.INFO)
    faulthandler.enable()
    if arguments.task == "-":
        return _serve()
    terminal = os.dup(sys.stderr.fileno())
    if (cause := _failure(arguments.task, arguments.log)) and arguments.log:
        with contextlib.suppress(OSError):
            os.write(terminal, f"tfclusters: {cause}\n".encode(errors="replace"))
    return int(bool(cause))


if __name__ == "__main__":
    parallel.collect_garbage_seldom()
    sys.exit(main())
