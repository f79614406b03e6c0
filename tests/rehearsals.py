"""What the tests and benchmarks of the xArm cell share."""

from products import assemble, box, post

from asap.execution.emulator.rehearsal import rehearse, start_emulator
from asap.execution.xarm.run import Job
from asap.model.hardware import HardwareSettings
from asap.model.transforms import inverse, translation

FAST = HardwareSettings(speed=1.0)


def peg_in_block():
    """0.3 mm of clearance all round, and no chamfer."""
    return assemble({"block": box((-20, -20, 0), (20, 20, 20)) - post(6.3, 4, 21, 16), "peg": post(6, 4, 45, 16)})


class Agreeable:
    """Approves everything, and does nothing."""

    def approve_motion(self, summary):
        pass

    def approve_clearing(self, emergency_stop):
        pass

    def ask(self, request):
        pass

    def part_poses(self):
        return {}


def stop_at(plan, folder, settings, step, phase):
    """Rehearse until a phase is about to begin, and leave the folder ready to be resumed."""

    def interrupt(*now):
        if now == (step, phase):
            raise KeyboardInterrupt

    job = Job.new(plan, folder)
    outcome = rehearse(job, start_emulator(job, plan.cell, settings, None), settings, Agreeable(), interrupt)
    assert outcome.fault.kind == "interrupted", outcome


def resume_with_product_moved(plan, folder, settings, offset):
    """The block is not where the plan expects, and the result is judged by where it is. The table is at 0."""
    job, moved = Job.resumed(plan, folder), translation([*offset, 0.0])
    emulator = start_emulator(job, plan.cell, settings, None)
    world, measure = emulator.physics.world, emulator.stand_in.part_poses
    world.put("block", moved @ world.part_pose("block"))
    emulator.stand_in.part_poses = lambda: {name: inverse(moved) @ pose for name, pose in measure().items()}
    return rehearse(job, emulator, settings, Agreeable())
