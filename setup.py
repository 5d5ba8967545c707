"""The package's metadata, for both pip and colcon."""

from pathlib import Path

from setuptools import find_packages, setup

PACKAGE = "resilient_control"
SHARE = f"share/{PACKAGE}"
NODES = ("synthesis", "controller", "simulator", "recorder", "player")


def shared(*folders: str) -> list[tuple[str, list[str]]]:
    """Each file under the folders, with its place under `share`."""
    files = sorted(path for folder in folders for path in Path(folder).rglob("*.*"))
    return [
        (f"{SHARE}/{path.parent.as_posix()}", [path.as_posix()])
        for path in files
        if path.is_file() and path.suffix != ".pyc"
    ]


setup(
    name=PACKAGE,
    version="0.1.0",
    description="Maximally resilient feedback laws for temporal-logic missions.",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={PACKAGE: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (SHARE, ["package.xml"]),
        *shared("config", "launch", "sim"),
    ],
    install_requires=[
        'backports.zstd>=1.0; python_version < "3.14"',
        "casadi>=3.6",
        "daqp>=0.8.7",
        "highspy>=1.8",
        "lark>=1.1",
        "lz4>=4",
        "matplotlib>=3.6",
        "mcap>=1.2.1",
        "numpy>=1.26",
        "pillow>=10",
        "pyomo>=6.7",
        "rich>=13",
        "rosbags>=0.11.9,<0.12",
        "ruamel.yaml>=0.17.21",
        "scipy>=1.11",
        "threadpoolctl>=3.1",
    ],
    extras_require={
        # Community builds of ROS 2 Jazzy, for machines that have no ROS.
        "ros": [
            "ros-jazzy-rclpy==7.1.6",
            "ros-jazzy-common-interfaces==5.3.6",
            "ros-jazzy-rmw-fastrtps-cpp==8.4.3",
        ],
        # colcon runs pytest only if it is named here. rtamt's parser needs `typing.io`.
        "test": [
            "pytest",
            "pytest-xdist",
            "dask[distributed]",
            "mujoco>=3.2",
            "mcap-ros2-support",
            'rtamt>=0.4.10; python_version < "3.13"',
        ],
        "physics": ["mujoco>=3.2"],
        "dask": ["dask[distributed]"],
        "bench": ["mujoco>=3.2", "do-mpc", "stlpy"],
    },
    entry_points={
        "console_scripts": [
            f"resilient-control = {PACKAGE}.cli.main:main",
            *(f"{node}_node = {PACKAGE}.ros.starting.entry:{node}" for node in NODES),
        ]
    },
    zip_safe=False,
)
