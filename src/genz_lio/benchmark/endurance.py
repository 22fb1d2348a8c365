"""A drive of 100 km over new ground."""

from genz_lio.benchmark.long_run import by_tenths
from genz_lio.benchmark.suite import Suite


def run(suite: Suite) -> str:
    return by_tenths(suite, suite.recording("long-road", suite.seeds[0], flawed=False))
