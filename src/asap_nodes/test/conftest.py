import json
import os
import shutil

import pytest
import rclpy
from graph import Graph, write_product

import asap


@pytest.fixture(scope="session")
def ros(tmp_path_factory):
    """A graph of our own: on this machine, and not in the default domain, where a real robot may listen."""
    os.environ.update(
        ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST",
        ROS_STATIC_PEERS="",
        ROS_DOMAIN_ID=str(1 + os.getpid() % 100),
        ROS_HOME=str(tmp_path_factory.mktemp("ros")),
    )
    rclpy.init()
    yield
    rclpy.try_shutdown()


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("products") / "stack"
    return write_product(folder, plinth=[((0, 0, 0), (60, 40, 20))], block=[((15, 5, 20), (45, 35, 45))])


@pytest.fixture(scope="session")
def saved_plan(stack, tmp_path_factory):
    """The stack, planned in this process. That also compiles the library once for all nodes."""
    folder = tmp_path_factory.mktemp("plan")
    asap.save_plan(asap.plan(stack, asap.Options(robot=True, units="mm")), folder)
    return str(folder)


@pytest.fixture
def edited_plan(saved_plan, tmp_path):
    def edited(change):
        folder = shutil.copytree(saved_plan, tmp_path / "edited")
        document = json.loads((folder / "plan.json").read_text())
        change(document)
        (folder / "plan.json").write_text(json.dumps(document))
        return str(folder)

    return edited


@pytest.fixture(scope="session")
def nodes(ros, saved_plan):
    """The five nodes. Tests share them, so each refusal also shows that they live on."""
    graph = Graph("/asap")
    try:
        for name in ("grasp_sampler", "ik_solver", "executor", "review"):
            graph.start(name)
        graph.start("sequence_planner", service_timeout=120.0)
        yield graph
        assert [name for name, process in graph.processes.items() if process.poll() is not None] == []
    finally:
        graph.close()


@pytest.fixture
def other_nodes(ros, request):
    """An empty namespace, for a test that starts its own."""
    graph = Graph(f"/{request.node.originalname}")
    yield graph
    graph.close()
