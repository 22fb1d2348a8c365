"""Twenty minutes in one building, in which things are moved."""

from genz_lio.benchmark.long_run import by_tenths
from genz_lio.benchmark.suite import Suite


def run(suite: Suite) -> str:
    return by_tenths(suite, suite.recording("warehouse", suite.seeds[0], flawed=False, duration=1200))
