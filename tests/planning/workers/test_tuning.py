"""Settings of a process that is wholly ours."""

import os
import threading

import pytest

from commonwatt.planning.workers.tuning import leaving_a_core


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux lets a process choose its cores")
def test_a_core_is_left_only_for_a_while_and_never_the_last():
    cores = os.sched_getaffinity(0)
    with leaving_a_core():
        assert len(os.sched_getaffinity(0)) == max(len(cores) - 1, 1)
    assert os.sched_getaffinity(0) == cores


def test_a_thread_that_starts_while_a_core_is_left_free_gets_it_back():
    if not hasattr(os, "sched_getaffinity") or len(cores := os.sched_getaffinity(0)) < 2:
        pytest.skip("needs Linux and two cores")
    done = threading.Event()
    thread = threading.Thread(target=done.wait, daemon=True)
    with leaving_a_core():
        thread.start()
        meanwhile = os.sched_getaffinity(thread.native_id)
    afterwards = os.sched_getaffinity(thread.native_id)
    done.set()
    assert (len(meanwhile), afterwards) == (len(cores) - 1, cores)
