"""A run that records each phase, and that goes on from the record after a fault."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from asap.execution.cell import ResumableCell
from asap.execution.executor import PATH_TOLERANCE, START_TOLERANCE, Action, OnPhase, actions_of, perform
from asap.execution.journal import Entry, Journal
from asap.execution.operator import Errand, Request
from asap.execution.trajectory import Trajectory, stretch
from asap.model.assembly import Array
from asap.model.errors import Fault
from asap.model.plan import CARRYING, ArmStep, Plan, Step, listed
from asap.model.trips import held_by_operator, operator_holds_after, part_of

_LIFT = 2  # the index of that motion, in a trip that fetches
_AT_THE_END = 2e-4  # rad
_EMPTY_HANDED = ("approach", "reach", "push", "retreat", "return")

Place = tuple[int, float]  # the index of a motion, and a planned time in it


def with_steps_of(original: Plan, corrected: Plan, numbers: list[int]) -> Plan:
    """The corrected plan, but for the steps whose part is where the original expects it."""
    pairs = enumerate(zip(original.steps, corrected.steps), 1)
    return replace(corrected, steps=[planned if number in numbers else seen for number, (planned, seen) in pairs])


def trip_of(plan: Plan, action: Action) -> ArmStep:
    return plan.steps[action.number - 1].trips[action.trip]


def locate(plan: Plan, entry: Entry, angles: Array, by: int = 1) -> Place | None:
    """An arm's place in the trip that a journal names; None if it has not moved in that one.

    It is a fault if the arm is not where its last motion left it.
    """
    assert plan.cell is not None
    *done, action = actions_of(plan)[: entry.action + 1]
    begun = [each for each in (*done, action) if each.motion is not None and trip_of(plan, each).by == by]
    place, wanted, tolerance = None, np.array(plan.cell.arms[by - 1][0].home), START_TOLERANCE
    if begun and (last := begun[-1]).motion is not None:
        motion, is_own = (
            trip_of(plan, last).motions[last.motion],
            (last.number, last.trip) == (action.number, action.trip),
        )
        trajectory = Trajectory(motion.times, motion.positions)
        time = trajectory.nearest(angles)[0] if last is action else trajectory.end
        place, wanted = (last.motion, time) if is_own else None, trajectory.at(time)
        tolerance = PATH_TOLERANCE if is_own or motion.phase != "return" else tolerance
    gaps = np.abs(angles - wanted)
    if gaps.max() > tolerance:
        name, off = "the arm" if by == 1 else "arm 2", np.degrees(gaps.max())
        cause = f"{name} is not where the plan expects: joint {gaps.argmax() + 1} is off by {off:.1f}"
        degrees = ", ".join(f"{angle:.1f}" for angle in np.degrees(wanted))
        raise Fault("misplaced", f"{cause} degrees", f"Move its joints to {degrees} degrees with UFACTORY Studio")
    return place


def hands_at(plan: Plan, action: Action) -> list[str]:
    """What the operator holds when an action begins."""
    step = plan.steps[action.number - 1]
    if action.phase in ("turn_over", "hold"):
        turned = [name for task in step.operator if task.action == "turn_over" for name in task.parts]
        before = operator_holds_after(plan, action.number - 1) if action.number > 1 else []
        return sorted({*before, *(turned if action.phase == "hold" else [])})
    return (
        operator_holds_after(plan, action.number) if action.phase in ("retreat", "return") else held_by_operator(step)
    )


def _beyond_resuming(part: str) -> Fault:
    cause = f"the grip on {part} was lost while it was held, turned, pushed or handed over, so the run cannot go on"
    return Fault("dropped", cause, "Empty the grippers and the table, take the arms home, and use --restart instead")


class Build:
    def __init__(self, original: Plan, plan: Plan, cell: ResumableCell, journal: Journal, on_phase: OnPhase) -> None:
        self._original, self._plan, self._cell, self._journal = original, plan, cell, journal
        self._actions, self._on_phase = actions_of(plan), on_phase

    def run(self) -> None:
        """From where the journal says, which for a new one is the start."""
        for index in range(self._rejoin(), len(self._actions)):
            self._begin(index)
            perform(self._plan, self._cell, self._actions[index])
        self._journal.write(status="done")

    def _begin(self, index: int, undoing: bool = False) -> None:
        action = self._actions[index]
        self._on_phase(action.number, f"undoing {action.phase}" if undoing else action.phase)
        self._journal.write(
            status="running",
            action=index,
            step=action.number,
            phase=action.phase,
            undoing=undoing,
            fault=None,
            message="",
        )

    @property
    def _step(self) -> Step:
        return self._plan.steps[self._journal.entry.step - 1]

    @property
    def _arm(self) -> ArmStep:
        return trip_of(self._plan, self._actions[self._journal.entry.action])

    def _index(self, phase: str | None = None, motion: int | None = None) -> int:
        """Of an action of the present trip."""
        now = self._actions[self._journal.entry.action]
        own = (k for k, action in enumerate(self._actions) if (action.number, action.trip) == (now.number, now.trip))
        return next(k for k in own if self._actions[k].motion == motion and phase in (None, self._actions[k].phase))

    def _rejoin(self) -> int:
        """Bring the cell to where an action begins, and return that action's index."""
        cell, entry = self._cell, self._journal.entry
        action, turned = self._actions[entry.action], self._actions[: entry.action + entry.undoing]
        turns = [trip_of(self._plan, each).table_angle for each in turned if each.phase == "turn_table"]
        cell.errands.table_angle, cell.errands.in_hand = [0.0, *turns][-1], set(hands_at(self._plan, action))
        is_by_arm, place = action.task is None and action.phase != "hold", None
        keeps_grip = self._take_over_grips(self._arm.by if is_by_arm else 0)
        if is_by_arm:
            cell.use_trip(action.number, self._arm)
            place = locate(self._plan, entry, cell.arm_position(), self._arm.by)
        cell.take_over(entry.step - (action.phase not in ("retreat", "return")), keeps_grip or place is not None)
        if place is None:
            return self._put_back() if entry.undoing else entry.action
        if entry.undoing or self._has_lost_the_part(action.phase, entry.fault):
            return self._undo(place)
        if action.motion is None:
            return entry.action
        return self._finish_motion(entry.action, place)

    def _take_over_grips(self, moving: int) -> bool:
        """Whether an arm other than the one that goes on should have a grip. It is a fault if it has lost that."""
        grips: dict[int, Action] = {}
        for action in self._actions[: self._journal.entry.action]:
            if action.phase == "grasp":
                grips[trip_of(self._plan, action).by] = action
            elif action.phase in ("let_go", "open", "release"):
                grips.pop(trip_of(self._plan, action).by, None)
        grips.pop(moving, None)
        for action in grips.values():
            trip = trip_of(self._plan, action)
            self._cell.use_trip(action.number, trip)
            if not self._cell.holds(part := part_of(self._plan.steps[action.number - 1], trip), trip.width):
                raise _beyond_resuming(part)
        return bool(grips)

    def _has_lost_the_part(self, phase: str, fault: str | None) -> bool:
        if phase in _EMPTY_HANDED:
            return False
        if fault in ("empty_grasp", "dropped") or not self._cell.gripper_is_active():
            return True
        return phase in CARRYING and not self._cell.holds(part_of(self._step, self._arm), self._arm.width)

    def _finish_motion(self, index: int, place: Place) -> int:
        cell, motion = self._cell, self._arm.motions[place[0]]
        if (
            motion.phase in ("approach", "reach") and not cell.gripper_is_active()
        ):  # it is activated at home, where it has room
            self._go_back(place, 0, undoing=False)
            return self._index("turn_table")
        if (
            motion.phase in ("insert", "push")
            and np.abs(cell.arm_position() - motion.positions[-1]).max() > _AT_THE_END
        ):
            self._go_back(place, place[0], undoing=False)  # the force is zeroed where nothing touches
            return index
        self._begin(index)
        cell.move(stretch(motion, place[1], motion.times[-1]))
        return index + 1

    def _undo(self, place: Place) -> int:
        """Go home the way that the arm came, with the part out of the cell, so that the step can start again."""
        cell, entry, parts = self._cell, self._journal.entry, self._step.moved
        if self._arm is not self._step.arm or self._step.before:
            raise _beyond_resuming(part_of(self._step, self._arm))
        if place[0] >= _LIFT or entry.phase == "grasp":
            self._journal.write(undoing=True)
            if not cell.gripper_is_active():
                place = self._make_room(place)
                warning = "The gripper lost its power, and has to open and close fully. Keep your hands away from it"
                self._ask("take_away", f"{warning}, and put something soft under {listed(parts)}.")
                cell.activate_gripper()
            elif entry.phase == "grasp":  # the fingers may be clamped on a wrong part, which still lies where it lay
                cell.set_opening(self._arm.opening)
            self._ask("take_away", f"Take {listed(parts)} out of the cell. The arm then goes back the way it came.")
        cell.take_away(self._step)
        self._go_back(place, 0, undoing=True, with_fingers=cell.gripper_is_active())
        return self._put_back()

    def _make_room(self, place: Place) -> Place:
        """Take the fingers, whatever they hold, to the top of the lift. They cannot leave a screw without opening."""
        motions, (index, time) = self._arm.motions, place
        if any(motion.phase == "unwind" for motion in motions[: index + 1]):
            return place
        if index > _LIFT:
            self._go_back(place, _LIFT + 1, undoing=True)
        else:
            self._begin(self._index(motion=_LIFT), undoing=True)
            self._cell.move(stretch(motions[_LIFT], time if index == _LIFT else 0.0, motions[_LIFT].times[-1]))
        return _LIFT, motions[_LIFT].times[-1]

    def _go_back(self, place: Place, last: int, undoing: bool, with_fingers: bool = False) -> None:
        """To the start of the motion `last`."""
        for index in range(place[0], last - 1, -1):
            motion = self._arm.motions[index]
            self._begin(self._index(motion=index), undoing)
            if with_fingers:
                self._cell.set_opening(self._arm.width if motion.phase in CARRYING else self._arm.opening)
            self._cell.retrace(stretch(motion, place[1] if index == place[0] else motion.times[-1], 0.0))

    def _put_back(self) -> int:
        entry, index = self._journal.entry, self._index("turn_table")
        self._begin(index, undoing=True)
        if any(motion.phase == "unwind" for motion in self._arm.motions):
            self._cell.activate_gripper()  # it finds its range by closing fully, which it could not do on the screw
        is_new = all(self._step.moved[0] not in step.moved for step in self._plan.steps[: entry.step - 1])
        where = "on the placemat, exactly on the outline" if is_new else "on the table, exactly where it was built"
        self._ask("put_back", f"Put {listed(self._step.moved)} back {where}.")
        self._journal.write(undoing=False, put_back=sorted({*entry.put_back, entry.step}))
        self._plan = with_steps_of(self._original, self._plan, [entry.step])
        self._cell.put_back(self._step)
        return index

    def _ask(self, action: Errand, instruction: str) -> None:
        self._cell.errands.operator.ask(Request(action, instruction, self._step.moved, self._journal.entry.step))
