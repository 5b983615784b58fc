"""The replay of a trace, against times that can be worked out by hand."""

import pytest

from virtual_clock import GAP_SECONDS, LAUNCH_SECONDS, WAKING_SECONDS, project

NOTHING = {"name": "", "stream": 1, "host": 0, "work": 0, "span": 0, "link_bytes": 0}
WAIT = NOTHING | {"kind": "wait", "name": "stream"}


def kernel(work, span, **more):
    return NOTHING | {"kind": "kernel", "work": work, "span": span} | more


def test_one_thread_alternates_with_the_device():
    each = 2 + LAUNCH_SECONDS + GAP_SECONDS + 3 + WAKING_SECONDS
    projected = project([[kernel(1, 3, host=2), WAIT] * 4])
    assert (projected.seconds, projected.device_seconds, projected.host_seconds) == pytest.approx((4 * each, 4, 8))


@pytest.mark.parametrize(("threads", "seconds"), [(1, 4), (4, 4), (12, 12)])
def test_narrow_kernels_share_the_device_until_it_is_full(threads, seconds):
    assert project([[kernel(1, 4), WAIT]] * threads).seconds == pytest.approx(seconds, rel=1e-4)


def test_a_stream_keeps_its_order_and_a_copy_overlaps_only_another_streams_kernel():
    copy = kernel(2, 2, kind="download", link_bytes=1)
    assert project([[kernel(3, 3), copy, WAIT]]).seconds == pytest.approx(5, rel=1e-4)
    assert project([[kernel(3, 3), copy | {"stream": 2}, WAIT]]).seconds == pytest.approx(3, rel=1e-4)


def test_the_driver_takes_one_call_at_a_time():
    assert project([[kernel(0, 0)] * 100] * 8).seconds == pytest.approx(800 * LAUNCH_SECONDS)
