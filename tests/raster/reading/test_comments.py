"""What the log says about a scene."""

import pytest
from support import ALGORITHMS, MAPS, SMOOTHERS, Log, parcels, run, validity, write


@pytest.mark.parametrize("case", [case for case in ALGORITHMS if case in SMOOTHERS])
def test_smoothing_a_result_again_with_the_same_method(case):
    first, again, other = Log(), Log(), Log()
    once = run(case, write("in.tif", parcels()), "once.tif", log=first)["OUTPUT"]
    run(case, once, log=again)
    run("edges", once, log=other)
    assert not first.warnings and not other.warnings
    assert f"already a result of {case}" in again.warnings[0]


@pytest.mark.parametrize("case", [name for name in MAPS if " " not in name])
def test_a_map_of_a_stack_with_gaps_says_how_much_it_leaves_out(case):
    image, log = parcels(), Log()
    image[0, :12], image[1, 12:24] = 0, 0
    found = run(case, write("in.tif", image, nodata=0), log=log)["OUTPUT"]
    warned = any("About 50 % of the pixels lack some bands" in line for line in log.warnings)
    assert (validity(found).all(axis=0).mean(), warned) in [(0.5, True), (1, False)]
