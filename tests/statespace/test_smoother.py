import kfcore
from kfcore.statespace import smoother


def test_a_track_needs_nothing_compiled_that_was_not_prepared(pulsar):
    smoother.prepare()
    kfcore.track(pulsar, model="three")
    assert [len(kernel.signatures) for kernel in (smoother._forward, smoother._backward)] == [1, 1]
