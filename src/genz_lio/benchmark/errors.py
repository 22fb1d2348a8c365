"""The errors of estimates against a simulated recording's truth."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from genz_lio.benchmark import outcomes
from genz_lio.core.data import Estimate
from genz_lio.geometry import angle_deg, inverse
from genz_lio.pipeline.base_motion import base_motion
from genz_lio.recordings.trajectory import Trajectory
from genz_lio.scoring.metrics import score
from genz_lio.simulation.recording import Recording

PARTS = "position", "rotation", "linear velocity", "angular velocity"


def _poses(recording: Recording, estimates: list[Estimate]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    times = np.array([estimate.time for estimate in estimates])
    return times, np.array([estimate.world_from_imu for estimate in estimates]), recording.world_from_imu(times)


def ate(recording: Recording, estimates: list[Estimate]) -> float:
    times, poses, truth = _poses(recording, estimates)
    return score(Trajectory(times, poses), Trajectory(times, truth)).ate


def end_error(recording: Recording, estimates: list[Estimate]) -> np.ndarray:
    """Of the last position relative to the first pose, in the true world's axes."""
    _, poses, truth = _poses(recording, [estimates[0], estimates[-1]])
    return (truth[0] @ inverse(poses[0]) @ poses[1] - truth[1])[:3, 3]


def wrong(recording: Recording, estimates: list[Estimate]) -> np.ndarray:
    return outcomes.wrong(*_poses(recording, estimates))


def squared_errors(recording: Recording, estimates: list[Estimate]) -> np.ndarray:
    """(n, 4): the squared Mahalanobis error of each of PARTS. Poses are compared relative to the first."""
    times, _, truth = _poses(recording, estimates)
    velocity = np.einsum("nji,nj->ni", truth[:, :3, :3], recording.motion.velocity(recording.elapsed(times)))
    rate = recording.motion.angular_velocity(recording.elapsed(times)) @ recording.rig.rig_from_imu
    truth = estimates[0].world_from_imu @ inverse(truth[0]) @ truth
    rows = []
    for estimate, pose, twist in zip(estimates, truth, np.hstack((velocity, rate))):
        motion = base_motion(estimate, np.eye(4), np.eye(4))
        turn = Rotation.from_matrix(motion.pose[:3, :3] @ pose[:3, :3].T).as_rotvec()
        errors = np.concatenate(((motion.pose - pose)[:3, 3], turn, motion.twist - twist)).reshape(4, 3)
        blocks = [
            matrix[i : i + 3, i : i + 3] for matrix in (motion.pose_covariance, motion.twist_covariance) for i in (0, 3)
        ]
        rows.append([error @ np.linalg.solve(block, error) for error, block in zip(errors, blocks)])
    return np.array(rows)


def calibration_errors(recording: Recording, estimate: Estimate) -> dict[str, float]:
    found, true = estimate.calibration, recording.rig.imu_from_lidar
    return {
        "offset ms": 1e3 * abs(found.time_offset - recording.imu_delay),
        "rotation deg": float(angle_deg(found.imu_from_lidar[:3, :3] @ true[:3, :3].T)),
        "translation mm": 1e3 * float(np.linalg.norm(found.imu_from_lidar[:3, 3] - true[:3, 3])),
    }
