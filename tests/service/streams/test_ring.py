import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from harken.streams.ring import Ring

steps = st.lists(st.tuples(st.sampled_from(["write", "read", "grow"]), st.integers(0, 40)))


@given(st.integers(1, 20), steps)
def test_behaves_as_a_list_that_loses_its_oldest(capacity, steps):
    ring, waiting, written = Ring(capacity, 2), [], 0
    for step, count in steps:
        if step == "write":
            times = np.arange(written, written + count, dtype=float)
            written += count
            waiting += times.tolist()
            lost = max(len(waiting) - ring.capacity, 0)
            assert ring.write(times, np.column_stack([times, -times])) == lost
            del waiting[:lost]
        elif step == "read":
            times, values = ring.read(count)
            assert times.tolist() == (-values[:, 1]).tolist() == waiting[:count]
            del waiting[:count]
        else:
            ring = ring.enlarged(ring.capacity + count)
        assert ring.unread == len(waiting)
