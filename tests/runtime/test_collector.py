import gc
import weakref

import pytest

from distr.runtime.collector import collector_paused


class Cycle:
    def __init__(self):
        self.own = self


@pytest.mark.parametrize("running", [True, False])
def test_the_collector_is_left_as_it_was_found_even_after_an_error(running):
    (gc.enable if running else gc.disable)()
    try:
        with pytest.raises(KeyError, match="False"), collector_paused(lasting=True):
            raise KeyError(gc.isenabled())
        assert gc.isenabled() == running
    finally:
        gc.enable()


def test_lasting_objects_wait_for_a_full_collection():
    gc.unfreeze()  # what the interpreter or an earlier test has frozen
    with collector_paused(lasting=True):
        cycle = weakref.ref(Cycle())
    gc.collect(1)
    assert cycle() is not None
    gc.collect()
    assert cycle() is None


def test_what_the_user_froze_stays_frozen():
    gc.freeze()
    try:
        with collector_paused(lasting=True):
            pass
        assert gc.get_freeze_count() > 0
    finally:
        gc.unfreeze()
