#!/bin/bash
set -e
source /opt/ros/jazzy/setup.bash
source /asap/install/setup.bash
exec "$@"
