import os
import signal

import pytest

from tfclusters import InputError, parallel


@pytest.fixture
def two_cores():
    token = parallel.CORES.set(2)
    yield
    parallel.CORES.reset(token)


def test_one_core_works_in_this_process():
    assert list(parallel.mapped(lambda _: os.getpid(), range(3))) == [os.getpid()] * 3


@pytest.mark.usefixtures("two_cores")
class TestTwoCores:
    def test_results_keep_their_order(self):
        squares, processes = zip(*parallel.mapped(lambda k: (k * k, os.getpid()), range(20)), strict=True)
        assert squares == tuple(k * k for k in range(20))
        assert os.getpid() not in processes

    def test_an_error_is_raised_as_it_was(self):
        with pytest.raises(ZeroDivisionError):
            list(parallel.mapped(lambda k: 1 / k, [1, 0, 2]))

    def test_a_killed_process_is_an_error_and_no_hang(self):
        with pytest.raises(InputError, match="killed"):
            list(parallel.mapped(lambda _: os.kill(os.getpid(), signal.SIGKILL), [1, 2]))
