# asap on ROS 2 Jazzy, from released binary packages. Build from the project's root: see compose.yaml.
FROM ros:jazzy-ros-base

SHELL ["/bin/bash", "-o", "pipefail", "-c"]

# Jazzy's archive keeps only the latest version of each package, so they cannot be pinned.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        python3-dev \
        python3-psutil \
        python3-pytest \
        python3-venv \
        ros-jazzy-control-msgs \
        ros-jazzy-controller-manager \
        ros-jazzy-gz-ros2-control \
        ros-jazzy-gz-sim-vendor \
        ros-jazzy-gz-tools-vendor \
        ros-jazzy-interactive-markers \
        ros-jazzy-joint-state-broadcaster \
        ros-jazzy-joint-trajectory-controller \
        ros-jazzy-launch-testing-ament-cmake \
        ros-jazzy-moveit-kinematics \
        ros-jazzy-moveit-planners-ompl \
        ros-jazzy-moveit-py \
        ros-jazzy-moveit-simple-controller-manager \
        ros-jazzy-parallel-gripper-controller \
        ros-jazzy-robot-state-publisher \
        ros-jazzy-ros-gz-bridge \
        ros-jazzy-ros-gz-sim \
        ros-jazzy-rviz2 \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /asap
COPY pyproject.toml .

# The library's dependencies, and the SDKs of the arm and the table. Jazzy's binaries are built against NumPy 1.26.
# hadolint ignore=DL3013
RUN python3 -m venv --system-site-packages /opt/venv \
    && python3 -c 'import tomllib; p = tomllib.load(open("pyproject.toml", "rb"))["project"]; print(*p["dependencies"], *p["optional-dependencies"]["hardware"], sep="\n")' \
        | /opt/venv/bin/pip install --no-cache-dir 'numpy==1.26.4' -r /dev/stdin
ENV PATH=/opt/venv/bin:$PATH

COPY . .

# Nodes run with the Python that ran colcon. Planning once compiles the library into the image.
# hadolint ignore=SC1091
RUN . /opt/ros/jazzy/setup.bash \
    && python3 -m colcon build \
    && . install/setup.bash \
    && asap plan examples/winch.3mf -o out/demo --robot \
    && asap simulate out/demo

ENTRYPOINT ["/asap/docker/entrypoint.sh"]
CMD ["ros2", "launch", "asap_bringup", "sim.launch.py"]
