"""How processes are set up. A job may use the cores that no other needs, and none outlives its parent."""

import atexit
import ctypes
import gc
import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextvars import ContextVar
from typing import Any, TypeVar

from tfclusters.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

#: How many the running job may use.
CORES = ContextVar("cores", default=1)

#: A job's environment, as Snakemake sets it. More threads would add up in another order.
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_PR_SET_PDEATHSIG = 1
_work: Callable[[int], Any]  # in a forked process


def collect_garbage_seldom() -> None:
    """Imports make a million objects that live to the end.

    Looking among them for cycles, and taking them apart on the way out, would cost a short job a fifth of its time.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def end_with_parent(number: signal.Signals) -> None:
    """Have Linux send this process the signal, however its parent ends."""
    if prctl := getattr(ctypes.CDLL(None), "prctl", None):
        prctl(_PR_SET_PDEATHSIG, int(number))


def interrupt_once(*_: object) -> None:
    """A handler for SIGINT. Both the terminal and the command may send it, and a second would cut the tidying short."""
    signal.signal(signal.SIGINT, lambda *_: None)
    raise KeyboardInterrupt


def _begin(work: Callable[[int], Any]) -> None:
    global _work
    _work = work
    end_with_parent(signal.SIGKILL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops the rest, once this item is done


def _do(index: int) -> Any:
    return _work(index)


def mapped(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """As `map`, in forked processes if there are several cores. No result may depend on the items before it."""
    if (cores := min(CORES.get(), len(items))) < 2:
        yield from map(function, items)
        return
    pool = ProcessPoolExecutor(cores, multiprocessing.get_context("fork"), _begin, (lambda k: function(items[k]),))
    try:
        yield from pool.map(_do, range(len(items)))
    except BrokenProcessPool:
        raise InputError("A job was killed, by hand or for want of memory. With fewer cores it needs less.") from None
    finally:
        pool.shutdown(cancel_futures=True)
