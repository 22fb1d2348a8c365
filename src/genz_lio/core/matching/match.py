"""What the search finds for one point, from which its residual follows."""

import numpy as np

MATCH = np.dtype(
    [
        ("kind", "i4"),
        ("outlier", "i4"),  # the point lies over a mapped plane but not on any
        ("in_clutter", "i4"),  # the nearest point's root voxel is no smooth surface
        ("landmark", "i4"),  # the point is on something upright that is not a wall
        ("suspect", "i4"),  # it may match only a plane, and is no outlier if it does not
        ("on_pole", "i4"),  # the target is the axis of a pole or a trunk
        ("patch", "f8", 6),  # the covariance of the scan round the point, in the world's axes
        ("target", "f8", 3),  # world frame: the plane's centre or the nearest point
        ("normal", "f8", 3),
        ("tilt_u", "f8", 3),  # one standard deviation of the normal, in each of its two directions
        ("tilt_v", "f8", 3),
        ("target_ray", "f8", 3),
        ("variance", "f8"),  # plane: of the residual. Point: R_disc and the stored point's pose variance
        ("lying", "f8"),  # plane: the share of that variance which is not for the patch standing across it
        ("prior_variance", "f8"),  # the residual's variance from the uncertain pose
    ],
    align=True,
)
