"""A simulated walk as a dataset of evalio's, in a bag that its own reader reads."""

from enum import auto

import numpy as np
from evalio import datasets, types


class Hall(datasets.Dataset):
    walk = auto()

    def data_iter(self):
        return datasets.RosbagIter(self.folder / "walk.bag", "/points", "/imu", self.lidar_params())

    def ground_truth_raw(self):
        return types.Trajectory.from_csv(
            self.folder / "walk.tum", ["sec", *"xyz", "qx", "qy", "qz", "qw"], delimiter=" "
        )

    def imu_T_lidar(self):
        return types.SE3.from_mat(np.asfortranarray(np.loadtxt(self.folder / "extrinsic.txt")))

    def imu_T_gt(self):
        return types.SE3.identity()

    def imu_params(self):
        return types.ImuParams()

    def lidar_params(self):
        return types.LidarParams(num_rows=16, num_columns=1800, min_range=0.5, max_range=100.0)

    def files(self):
        return ["walk.bag", "walk.tum"]

    def quick_len(self):
        return 40

    @staticmethod
    def url():
        return ""
