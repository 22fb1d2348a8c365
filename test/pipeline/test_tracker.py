"""Poses that are passed on before their scans are in the map."""

import numpy as np

from genz_lio.events import EventLog
from genz_lio.pipeline.tracker import Tracker
from genz_lio.sensors.decoder import Decoded
from genz_lio.sensors.synchroniser import Synchroniser
from support import Take


def test_an_early_pose_is_the_results_and_comes_before_the_map_grows():
    take, synchroniser = Take(1.8), Synchroniser(EventLog())
    config = take.recording.config().updated({"map.keyframe_interval": 0})  # so that it grows with each scan
    tracker, early, results = Tracker(config, EventLog()), [], []
    for sample in take.samples:
        synchroniser.add_imu(sample)
    for packet in (packet for sweep in take.sweeps for packet in synchroniser.add_scan(Decoded(sweep.scan()))):
        batch = tracker.feed(packet, lambda estimate: early.append((estimate, len(tracker.odometry.map_points()))))
        results += [[(item.estimate, len(tracker.odometry.map_points())) for item in batch]] if batch else []
    startup, *later = results
    assert len(startup) > 1
    assert len(early) == len(later) > 5
    for (pose, points_then), [(estimate, points)] in zip(early, later):
        assert (pose.time, pose.status) == (estimate.time, estimate.status)
        assert np.array_equal(pose.world_from_imu, estimate.world_from_imu)
        assert np.array_equal(pose.pose_covariance, estimate.pose_covariance)
        assert points_then < points
