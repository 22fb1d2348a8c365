"""A drive of 10 km over new ground, or of 100 km with the scene `long-road`."""

from genz_lio.benchmark.long_run import by_tenths
from genz_lio.benchmark.suite import Suite


def run(suite: Suite) -> str:
    return by_tenths(suite, suite.recording(suite.scenes(("road", "long-road"))[0], suite.seeds[0], flawed=False))
