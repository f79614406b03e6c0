from setuptools import find_packages, setup

PROGRAMS = {
    "sequence_planner": "sequence_planner",
    "grasp_sampler": "grasp_sampler",
    "ik_solver": "ik_solver",
    "executor": "executor",
    "review": "review",
    "request_plan": "request_plan",
    "request_build": "request_build",
    "set_out_parts": "gazebo.set_out_parts",
    "xarm_driver": "xarm.driver",
    "passive_table": "xarm.passive_table",
}

setup(
    name="asap_nodes",
    version="0.1.0",
    packages=find_packages(include=["asap_nodes*"]),
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/asap_nodes"]),
        ("share/asap_nodes", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={"console_scripts": [f"{name} = asap_nodes.{module}:main" for name, module in PROGRAMS.items()]},
)
