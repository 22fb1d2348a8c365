"""A reading is accepted only if it explains the data clearly best, and goes on doing so."""

import pytest

from genz_lio.diagnosis.findings import HEADER_AT_END, SNAPSHOT
from genz_lio.diagnosis.hypotheses import Score
from genz_lio.diagnosis.sequential import SequentialTest

PRESENT = Score(None, 0.0, False)


def answers(gains, consistent=True, rival=0.0):
    test, other = SequentialTest(), {"other": Score(HEADER_AT_END, -rival, True)}
    return [test.add(PRESENT, {"this": Score(SNAPSHOT, -gain, consistent), **other}) for gain in gains], test


def test_one_stretch_is_never_enough_and_two_clear_ones_are():
    assert answers([9, 9])[0] == [None, SNAPSHOT]


@pytest.mark.parametrize(
    ("gains", "options"),
    [([9, -2, 9, -2], {}), ([9] * 4, {"consistent": False}), ([9] * 4, {"rival": 9}), ([0.05] * 50, {})],
    ids=["by turns", "least bad", "ambiguous", "a hair better"],
)
def test_what_is_no_evidence(gains, options):
    assert not any(answers(gains, **options)[0])


@pytest.mark.parametrize("gains", [[-3, -3], [0] * 14], ids=["worse", "never tells"])
def test_a_reading_is_given_up(gains):
    assert answers(gains[:1])[1].is_open("this")
    assert not answers(gains)[1].is_open("this")
