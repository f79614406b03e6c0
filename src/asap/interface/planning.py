"""Making a plan, and showing it."""

from asap.planning.pipeline import Pipeline
from asap.report.arm_work import arm_work
from asap.report.text import describe_plan
from asap.report.timeline import Timeline

__all__ = ["Pipeline", "Timeline", "arm_work", "describe_plan"]
