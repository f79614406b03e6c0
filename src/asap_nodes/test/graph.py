"""Nodes as separate processes, and a user's view of them."""

import signal
import subprocess
from itertools import product

from ament_index_python import get_package_prefix
from asap_interfaces.action import ExecutePlan, PlanAssembly
from asap_interfaces.msg import ExecutorState
from asap_interfaces.srv import ApprovePlan
from rclpy.action import ActionClient
from std_srvs.srv import Trigger

from asap_nodes.base import LATCHED, Caller

PATIENCE = 240.0  # s; only a test that fails waits so long
_QUADS = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]


def write_product(folder, **parts):
    """Each part is a box as (low, high) in millimetres, followed by any cavities in it."""
    folder.mkdir()
    for name, boxes in parts.items():
        lines = [f"v {x} {y} {z}" for box in boxes for x, y, z in product(*zip(*box))]
        for index, quad in product(range(len(boxes)), _QUADS):
            lines.append("f " + " ".join(str(8 * index + corner + 1) for corner in (quad[::-1] if index else quad)))
        (folder / f"{name}.obj").write_text("\n".join(lines) + "\n")
    return str(folder)


class Graph:
    def __init__(self, namespace):
        self.namespace, self.processes, self._clients, self._connected = namespace, {}, {}, set()
        self.caller = Caller("user", namespace)
        self._planner = ActionClient(self.caller.node, PlanAssembly, "plan_assembly")
        self._executor = ActionClient(self.caller.node, ExecutePlan, "execute_plan")
        self.states = self.record(ExecutorState, "executor/state")

    def start(self, name, *remaps, **parameters):
        command = [f"{get_package_prefix('asap_nodes')}/lib/asap_nodes/{name}", "--ros-args"]
        command += [word for remap in (f"__ns:={self.namespace}", *remaps) for word in ("-r", remap)]
        command += [word for key, value in parameters.items() for word in ("-p", f"{key}:={value}")]
        self.processes[name] = subprocess.Popen(command)
        return self.processes[name]

    def close(self):
        for process in self.processes.values():
            process.send_signal(signal.SIGINT)
        for process in self.processes.values():
            try:
                process.wait(40)
            finally:
                process.kill()
        self.caller.close()

    def wait(self, done):
        assert self.caller.wait(done, PATIENCE), "waited in vain"

    def record(self, kind, topic, qos=LATCHED):
        messages = []
        self.caller.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def call(self, kind, name, **request):
        if name not in self._clients:
            self._clients[name] = self.caller.node.create_client(kind, name)
        self._connect(self._clients[name], self._clients[name].service_is_ready)
        response = self.caller.call(self._clients[name], kind.Request(**request), PATIENCE)
        assert response is not None, f"{name} did not answer"
        return response

    def command(self, name):
        return self.call(Trigger, f"executor/{name}").success

    def approve(self, plan_id, approve=True):
        return self.call(ApprovePlan, "approve_plan", plan_id=plan_id, approve=approve).success

    def start_planning(self, feedback=None, **goal):
        return self._send(self._planner, PlanAssembly.Goal(**{"units": "mm", **goal}), feedback)

    def plan(self, **goal):
        return self.result(self.start_planning(**goal))

    def start_run(self, plan_id, paused=False, feedback=None):
        return self._send(self._executor, ExecutePlan.Goal(plan_id=plan_id, start_paused=paused), feedback)

    def run(self, plan_id):
        return self.result(self.start_run(plan_id))

    def result(self, handle):
        future = handle.get_result_async()
        self.wait(future.done)
        return future.result().result

    def wait_for_state(self, **fields):
        self.wait(lambda: self.states and all(getattr(self.states[-1], key) == fields[key] for key in fields))
        return self.states[-1]

    def _send(self, client, goal, feedback):
        self._connect(client, client.server_is_ready)
        sent = client.send_goal_async(goal, None if feedback is None else lambda news: feedback.append(news.feedback))
        self.wait(sent.done)
        return sent.result()

    def _connect(self, client, is_ready):
        """A server may discover a client later than the client discovers it, and drops its answers until then."""
        self.wait(is_ready)
        if client not in self._connected:
            self._connected.add(client)
            self.caller.wait(lambda: False, 1.5)
