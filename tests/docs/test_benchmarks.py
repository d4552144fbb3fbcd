"""The parts of the benchmarks that lean on the wire format still run."""

import daa
from benchmarks import bare


def test_the_bare_loop_passes_its_rounds():
    assert bare.round_time_s(daa.generate(2, 4), bare.WARM_UP + 5) > 0
