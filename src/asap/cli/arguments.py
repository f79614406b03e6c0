"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

from asap.cli.parameters import Argument, Option

Input = Annotated[
    Path, Argument(metavar="INPUT", help="A CAD file, a folder with one mesh per part, a ZIP, or a project file.")
]
PlanFolder = Annotated[Path, Argument(metavar="DIR", help="A folder that `asap plan` wrote.")]
Units = Annotated[str | None, Option(metavar="mm|cm|m|in", help="The input's units; overrides the file.")]
JsonFlag = Annotated[bool, Option("--json", help="Print JSON only.")]
Friction = Annotated[float | None, Option(metavar="MU", help="Between parts, and on the table; 0.5 by default.")]
Method = Annotated[
    str, Option("--stability", metavar="auto|statics|simulation", help="auto simulates where statics is unsure.")
]
Base = Annotated[str | None, Option(metavar="PART", help="Fixed to the table; costs no hand.")]
Up = Annotated[str | None, Option(metavar="x|y|z|-x|-y|-z", help="Keep this axis of the input up.")]
JointFlags = Annotated[list[str] | None, Option("--joint", metavar="A:B", help="These two hold together. Repeatable.")]
Loose = Annotated[list[str] | None, Option(metavar="A:B", help="These two do not hold together. Repeatable.")]
Detect = Annotated[bool, Option("--detect-joints/--no-detect-joints", help="Find screws, nuts and press fits.")]
DatasetFolder = Annotated[Path, Argument(metavar="DATASET", help="A folder that `asap dataset` wrote.")]
Workers = Annotated[int | None, Option("--jobs", metavar="N", help="Products at once; one per core by default.")]
Ray = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Ray cluster: HOST:PORT, or auto.")]
TimeLimit = Annotated[float | None, Option("--timeout", metavar="SECONDS", help="For each product; 600 by default.")]
Memory = Annotated[float, Option(metavar="MB", help="The most that one product may use.")]
Force = Annotated[bool, Option("--force", help="Replace a plan even if its unfinished run can then not be resumed.")]
