"""The cell and a plan's parts as Gazebo models, and the topics that reach them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import SubElement, fromstring, tostring

from asap.formats.cad.stl import binary_stl
from asap.geometry.scene import Scene
from asap.model.errors import ExecutionError
from asap.model.plan import Plan
from asap.model.trips import is_plain
from asap_nodes.description import GAZEBO_HARDWARE, controlled_urdf, filled
from asap_nodes.gazebo.shapes import part_shapes
from asap_nodes.meshes import part_colour
from asap_nodes.plans import plan_id

WORLD = "asap"  # as in config/gazebo/world.sdf
_COLLISION = """<collision name="shape{number}"><pose>{0} {1} {2} 0 0 0</pose><geometry>{geometry}</geometry>
<surface><friction><ode><mu>{friction}</mu><mu2>{friction}</mu2></ode></friction></surface></collision>"""


@dataclass(frozen=True)
class PartModel:
    """Its name holds the plan's id, so that no other plan can take it for one of its own parts."""

    name: str

    def topic(self, leaf: str) -> str:
        return f"/model/{self.name}/{leaf}"

    def bridges(self) -> list[str]:
        return [
            self.topic("pose") + "@geometry_msgs/msg/Pose[gz.msgs.Pose",
            self.topic("grip") + "@std_msgs/msg/String[gz.msgs.StringMsg",
            self.topic("attach") + "@std_msgs/msg/Empty]gz.msgs.Empty",
            self.topic("detach") + "@std_msgs/msg/Empty]gz.msgs.Empty",
        ]


def part_models(plan: Plan) -> dict[str, PartModel]:
    prefix = plan_id(plan)
    return {name: PartModel(f"part_{prefix}_{index}") for index, name in enumerate(plan.assembly.names)}


def require_supported(plan: Plan) -> None:
    lacking = {
        "an operator": any(step.operator or step.held or step.arm is None for step in plan.steps),
        "threads or press fits": plan.joints or plan.preassembled,
        "screwing": any(motion.phase == "unwind" for step in plan.steps if step.arm for motion in step.arm.motions),
        "a fixed base": plan.base or plan.fixed,
        "a push": not all(map(is_plain, plan.steps)),
        "fixtures": plan.fixtures,
        "a subassembly": not all(step.onto for step in plan.steps[1:]),
    }
    if needs := [what for what, needed in lacking.items() if needed]:
        raise ExecutionError(f"the plan needs {' and '.join(needs)}, which Gazebo does not simulate; PyBullet does")


def bridges(plan: Plan) -> list[str]:
    """Arguments for ros_gz_bridge."""
    shared = [
        "/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock",
        f"/world/{WORLD}/create@ros_gz_interfaces/srv/SpawnEntity",
    ]
    return shared + [bridge for model in part_models(plan).values() for bridge in model.bridges()]


def cell_urdf(plan: Plan, controllers_file: Path) -> str:
    """The cell with gz_ros2_control, and a joint by which the gripper can carry each part."""
    assert plan.cell is not None
    robot = fromstring(controlled_urdf(plan.cell, GAZEBO_HARDWARE))
    gazebo = SubElement(robot, "gazebo")

    def add_plugin(filename: str, name: str, **settings: str) -> None:
        plugin = SubElement(gazebo, "plugin", filename=filename, name=name)
        for key, value in settings.items():
            SubElement(plugin, key).text = value

    add_plugin(
        "gz_ros2_control-system",
        "gz_ros2_control::GazeboSimROS2ControlPlugin",
        parameters=str(controllers_file),
        position_proportional_gain="1.0",  # the default lags by ten control periods, and cuts corners
    )
    wrist = plan.cell.joints[plan.cell.settings.arm.joints[-1]].child  # links fixed to it merge into it
    for model in part_models(plan).values():
        add_plugin(
            "gz-sim-detachable-joint-system",
            "gz::sim::systems::DetachableJoint",
            parent_link=wrist,
            child_model=model.name,
            child_link="body",
            attach_topic=model.topic("attach"),
            detach_topic=model.topic("detach"),
            output_topic=model.topic("grip"),
            suppress_child_warning="true",
        )
    return tostring(robot, encoding="unicode")


def part_sdfs(plan: Plan, folder: Path) -> dict[str, str]:
    """Each part's model, in the assembly frame. Their meshes are written to `folder`."""
    scene, sdfs = Scene(plan.assembly), {}
    rows = zip(scene.solids, part_shapes(plan, scene), part_models(plan).values())
    for index, (solid, shape, model) in enumerate(rows):
        look, pieces = folder / f"{model.name}.stl", folder / f"{model.name}_pieces.stl"
        look.write_bytes(binary_stl(solid.corners))
        pieces.write_bytes(binary_stl(shape.triangles))
        sphere = f"<sphere><radius>{shape.foot_radius}</radius></sphere>"
        geometries = [((0, 0, 0), f"<mesh><uri>file://{pieces}</uri></mesh>"), *((at, sphere) for at in shape.feet)]
        mass = plan.masses.get(solid.name, plan.density * solid.bulk.volume)
        inertia = mass / solid.bulk.volume * solid.bulk.inertia
        sdfs[solid.name] = filled(
            "gazebo/part.sdf",
            name=model.name,
            mass=mass,
            centre=" ".join(map(str, solid.bulk.centre)),
            **{f"i{'xyz'[row]}{'xyz'[column]}": inertia[row, column] for row in range(3) for column in range(row, 3)},
            collisions="".join(
                _COLLISION.format(*at, number=number, geometry=geometry, friction=plan.friction)
                for number, (at, geometry) in enumerate(geometries)
            ),
            visual=f"file://{look}",
            colour=" ".join(map(str, part_colour(index))),
        )
    return sdfs
