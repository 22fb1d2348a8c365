"""One tree for catkin and for pip. The metadata is here, not in pyproject.toml, which catkin does not read."""

from setuptools import find_packages, setup

DASK, EVALIO = "dask[distributed]", 'evalio>=0.6.1; python_version >= "3.11"'

setup(
    name="genz-lio-ros",
    version="0.1.0",
    description="LiDAR-inertial odometry for ROS 1 in Python: an independent implementation of the GenZ-LIO paper",
    license="BSD-3-Clause",
    python_requires=">=3.8",
    package_dir={"": "src"},
    packages=find_packages("src"),
    package_data={"genz_lio": ["presets/*.yaml", "manifests/*.yaml", "py.typed"]},
    install_requires=[
        'open3d-cpu>=0.19; sys_platform == "linux" and platform_machine == "x86_64"',
        'open3d>=0.19; sys_platform != "linux"',
        # Open3D 0.18 may be all that there is for such a machine, and it crashes under NumPy 2.
        'open3d>=0.18; sys_platform == "linux" and platform_machine != "x86_64"',
        'numpy<2; sys_platform == "linux" and platform_machine != "x86_64"',
        "numpy>=1.24",
        "scipy>=1.10",
        "numba>=0.58",
        "rosbags>=0.9.23",
        "mcap>=1.1",
        "lz4>=4",
        "velodyne-decoder>=3.0",
        "laspy>=2.5",
        "lazrs>=0.6",
        "python-neo-lzf>=0.3.5",
        "PyYAML>=5.3",
        "typer>=0.12",
        "rich>=13",
        "matplotlib>=3.7",
    ],
    extras_require={
        "dask": [DASK],
        "evalio": [EVALIO],
        "dev": [
            DASK,
            EVALIO,
            "build",
            "catkin_lint",
            "evo",
            "import-linter",
            "mypy",
            "pytest>=8",
            "pytest-xdist>=3.2",
            "ruff",
            "types-PyYAML",
        ],
    },
    entry_points={"console_scripts": ["genz-lio = genz_lio.__main__:main"]},
)
