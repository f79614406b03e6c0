"""Why two parts hold together: each kind of joint, with the words in which a plan says so."""

from __future__ import annotations

from dataclasses import dataclass

from asap.model.plan import BY_THE_USER, Joint, JointKind


@dataclass(frozen=True)
class JointReason:
    kind: JointKind
    words: str

    def joining(self, first: str, second: str) -> Joint:
        return Joint(parts=(first, second), reason=self.words, kind=self.kind)

    def continued(self, words: str, kind: JointKind | None = None) -> JointReason:
        return JointReason(kind or self.kind, f"{self.words} {words}")


NUT_ON_THREAD = JointReason("thread", "a nut on its thread")
SCREW_IN_HOLE = JointReason("thread", "a screw in a hole with no clearance")
SCREW_AT_CORE_SIZE = JointReason("thread", "a screw that is drawn without its thread, in a tapped hole")
SCREWED_HOME = JointReason("thread", "a modelled thread, screwed home")
DOWEL_IN_HOLE = JointReason("press_fit", "a dowel in a hole with no clearance")
INSERT_IN_HOLE = JointReason("press_fit", "a threaded insert in its hole")
INTERFERES = JointReason("press_fit", "they interfere")
CLAMPED = JointReason("snug", "the fastener is tightened until it clamps")
EXACT_FIT = JointReason("snug", "an exact fit, which friction or glue has to hold")
SCREW_LEFT_IN = JointReason("snug", "a screw whose thread nothing in the CAD bears, so tape has to keep it in")
FLOATS = JointReason("floating", "the second floats")
DECLARED = JointReason("declared", BY_THE_USER)
DECLARED_THREAD = DECLARED.continued("as a thread", "thread")

# Version 1 of the plan format stores only the words, so they may never change.
STORED = (
    NUT_ON_THREAD,
    SCREW_IN_HOLE,
    SCREW_AT_CORE_SIZE,
    SCREWED_HOME,
    DOWEL_IN_HOLE,
    INSERT_IN_HOLE,
    INTERFERES,
    CLAMPED,
    EXACT_FIT,
    SCREW_LEFT_IN,
    FLOATS,
    DECLARED_THREAD,
    DECLARED,
)
