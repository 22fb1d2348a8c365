"""How well the published covariances describe the true errors."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from genz_lio.batch.tables import markdown
from genz_lio.benchmark.suite import MOTION, SIMULATED, Suite
from genz_lio.core.data import Estimate
from genz_lio.geometry import inverse
from genz_lio.pipeline.base_motion import base_motion
from genz_lio.simulation.recording import EPOCH, Recording
from genz_lio.simulation.replay import replay

PARTS = "position", "rotation", "linear velocity", "angular velocity"
CHI2_99 = 11.34  # of three degrees of freedom


def squared_errors(recording: Recording, estimates: list[Estimate]) -> np.ndarray:
    """(n, 4): the squared Mahalanobis error of each of PARTS. Poses are compared relative to the first."""
    times = np.array([estimate.time for estimate in estimates])
    truth = recording.world_from_imu(times)
    velocity = np.einsum("nji,nj->ni", truth[:, :3, :3], recording.motion.velocity(times - EPOCH))
    rate = recording.motion.angular_velocity(times - EPOCH) @ recording.rig.rig_from_imu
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


def run(suite: Suite) -> str:
    rows = []
    for scene in suite.scenes((*SIMULATED, "tunnel")):
        recordings = (Recording.named(scene, seed, motion=suite.data and suite.data / MOTION) for seed in suite.seeds)
        errors = np.vstack([squared_errors(item, [timed.estimate for timed in replay(item)]) for item in recordings])
        cells = (f"{column.mean() / 3:.2f} ({100 * np.mean(column < CHI2_99):.0f}%)" for column in errors.T)
        rows.append({"scene": scene, **dict(zip(PARTS, cells))})
        suite.log(str(rows[-1]))
    return markdown(rows)
