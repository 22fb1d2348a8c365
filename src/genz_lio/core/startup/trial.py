"""A run of the estimator over a few scans, on a map of its own that is then discarded."""

from __future__ import annotations

from typing import Sequence

from genz_lio.config import Config
from genz_lio.core.aiding.wheels import Wheels
from genz_lio.core.belief import Belief
from genz_lio.core.data import NO_CLOUDS, Scan
from genz_lio.core.estimator import Estimator, Frame
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.mapping import Mapper
from genz_lio.core.startup.guesses import with_calibration

MOST_POINTS = 12_000  # of a scan


def trial(config: Config, imu: ImuBuffer, first: Belief, scans: Sequence[Scan]) -> list[Frame]:
    """`first` is the belief at the end of the first scan. Every scan is accepted and mapped, and its clouds let go."""
    first = with_calibration(first, config)
    config = config.updated({"voxel.max_input": min(config.voxel.max_input, MOST_POINTS)})
    estimator = Estimator(config, imu.copy(), Mapper(config), Wheels(config.base.matrix))
    frames = [estimator.map(estimator.begin(first, scans[0]), insert=True)]
    for scan in scans[1:]:
        frame = estimator.map(estimator.adopt(estimator.step(scan), accept=True, insert=True), insert=True)
        bare = frame.scan._replace(clouds=NO_CLOUDS, image=None)
        frames.append(frame._replace(belief=estimator.belief if frame.modelled else frame.belief, scan=bare))
    return frames
