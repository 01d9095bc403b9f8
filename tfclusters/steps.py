"""Run one planned task: `python -m tfclusters.steps TASK.json [LOG]`."""

import argparse
import contextlib
import errno
import faulthandler
import gc
import logging
import os
import sys
from importlib import import_module

from tfclusters.data.store import write_text
from tfclusters.data.tables import choices
from tfclusters.errors import InputError
from tfclusters.pipeline.rules import load_task
from tfclusters.pipeline.task import receipt_of

logger = logging.getLogger("tfclusters")

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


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
    descriptor = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(descriptor, stream.fileno())


def main() -> int:
    """Return the exit status. The cause of a failure goes to the terminal as well as to the log."""
    parser = argparse.ArgumentParser(prog="python -m tfclusters.steps", description="Run one planned task.")
    parser.add_argument("task", help="a file under work/tasks in a run's output folder")
    parser.add_argument("log", nargs="?", help="where messages go; by default, the terminal")
    arguments = parser.parse_args()
    terminal = os.dup(sys.stderr.fileno())
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    logging.captureWarnings(True)
    logger.setLevel(logging.INFO)
    try:
        if arguments.log:
            _redirect(arguments.log)
        faulthandler.enable()
        logger.info("Started %s", arguments.task)
        perform(arguments.task)
        logger.info("Finished")
    except Exception as error:
        logger.error(_cause(error), exc_info=not isinstance(error, InputError | OSError))
        if arguments.log:
            with contextlib.suppress(OSError):
                os.write(terminal, f"tfclusters: {_cause(error)}\n".encode(errors="replace"))
        return 1
    return 0


if __name__ == "__main__":
    # Imports make a million objects that live to the end. Looking among them for cycles, and taking them apart on the
    # way out, would cost a short job a fifth of its time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = main()
    gc.freeze()
    sys.exit(status)
