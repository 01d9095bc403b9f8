import functools
import weakref

from hypothesis import given
from hypothesis import strategies as st

from tfclusters.caching import keeps_last


class Squares:
    def __init__(self):
        self.made = []

    @keeps_last(3)
    def of(self, number):
        self.made.append(number)
        return number**2


@given(st.lists(st.integers(0, 5)))
def test_each_instance_computes_just_what_an_lru_cache_would(numbers):
    made, one, other = [], Squares(), Squares()
    reference = functools.lru_cache(maxsize=3)(made.append)
    for number in numbers:
        reference(number)
        assert one.of(number) == other.of(number) == number**2
    assert one.made == other.made == made


def test_an_instance_goes_with_its_last_reference():
    (squares := Squares()).of(2)
    reference = weakref.ref(squares)
    del squares
    assert reference() is None
