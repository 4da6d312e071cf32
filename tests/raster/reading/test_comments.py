"""What the log says about a scene."""

import pytest
from support import ALGORITHMS, SMOOTHERS, Log, parcels, run, write


@pytest.mark.parametrize("case", [case for case in ALGORITHMS if case in SMOOTHERS])
def test_smoothing_a_result_again_with_the_same_method(case):
    first, again, other = Log(), Log(), Log()
    once = run(case, write("in.tif", parcels()), "once.tif", log=first)["OUTPUT"]
    run(case, once, log=again)
    run("edges", once, log=other)
    assert not first.warnings and not other.warnings
    assert f"already a result of {case}" in again.warnings[0]
