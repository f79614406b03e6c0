"""`asap cell`."""

import sys
from pathlib import Path
from typing import Annotated

from asap.cli.parameters import Argument, Option, offering
from asap.cli.progress import status_line
from asap.core.errors import InputError
from asap.model.grippers import SHIPPED_GRIPPERS

_URDF = Argument(metavar="ARM_URDF", help="The maker's URDF or xacro file.", show_default=False)
_ARGUMENTS = Argument(metavar="[NAME:=VALUE]...", help="The arguments of a xacro file.", show_default=False)
_OUTPUT = Option("--output", "-o", metavar="FILE", help="The cell file to write.", show_default=False)
_GRIPPER = Option(
    metavar="NAME_OR_URDF",
    help=f"{', '.join(SHIPPED_GRIPPERS)} or a file. Leave it out if the arm's URDF has a hand.",
    autocompletion=offering(*SHIPPED_GRIPPERS),
)
_FINGERS = Option(metavar="MESH", help="Your own fingertip, in place of each pad. See docs/own-arm.md.")
_FLANGE = Option(metavar="LINK", help="The link that the gripper is bolted to, if it is not found.")


def cell(
    urdf: Annotated[Path, _URDF],
    output: Annotated[Path, _OUTPUT],
    arguments: Annotated[list[str] | None, _ARGUMENTS] = None,
    gripper: Annotated[str | None, _GRIPPER] = None,
    no_table: Annotated[bool, Option("--no-table", help="Build on the bench, with no rotary table.")] = False,
    payload: Annotated[float, Option(metavar="KG", help="What the arm lifts besides the gripper.")] = 1.0,
    fingers: Annotated[Path | None, _FINGERS] = None,
    flange: Annotated[str | None, _FLANGE] = None,
    srdf: Annotated[Path | None, Option(metavar="FILE", help="Also ignore the collisions that it does.")] = None,
    force: Annotated[bool, Option("--force", help="Replace a cell file that is there.")] = False,
) -> int:
    """Make a cell for your own arm, from its maker's URDF.

    Example: asap cell ur.urdf.xacro ur_type:=ur5e -o ur5e.yaml --gripper 2f85 --no-table
    """
    from asap.cell_setup.making.files import files_folder, write_cell
    from asap.cell_setup.making.maker import Wishes, make_cell
    from asap.formats.atomic import write_atomically
    from asap.formats.plan_file import require_writable
    from asap.report.cell_picture import cell_picture
    from asap.robot.kinematics import Kinematics
    from asap.robot.tool import tool_of

    for word in (word for word in arguments or [] if ":=" not in word):
        raise InputError(f"{word!r} is no argument of a xacro file; write it as NAME:=VALUE")
    if not 0 < payload <= 300:
        raise InputError(f"--payload is in kg, so {payload:g} cannot be right")
    picture = output.with_name(f"{output.stem}.png")
    if output.is_dir() or output == picture:
        raise InputError(f"cannot write the cell to {output}; give a file's name, such as cell.yaml")
    for path in filter(Path.exists, () if force else (output, picture, files_folder(output))):
        raise InputError(f"{path} is there already; choose another name, or replace it with --force")
    require_writable(files_folder(output))
    wishes = Wishes(
        name=output.stem,
        urdf=urdf,
        arguments=dict(word.split(":=", 1) for word in arguments or []),
        gripper=gripper,
        fingers=fingers,
        flange=flange,
        srdf=srdf,
        has_table=not no_table,
        payload=payload,
    )
    with status_line() as show:
        show("making the cell")
        made, warnings = make_cell(wishes)
    for warning in warnings:
        print(f"Warning: {warning}.", file=sys.stderr)
    write_cell(made, output)
    write_atomically(picture, cell_picture(made))
    arm, opening = made.settings.arm, tool_of(Kinematics(made)).max_width
    print(f"The arm has {len(arm.joints)} axes, from {arm.joints[0]} to {arm.joints[-1]}.")
    print(f"The gripper opens {opening * 1e3:.0f} mm. Parts of up to {arm.payload:g} kg are lifted; see --payload.")
    print(f"Wrote {output}, {files_folder(output)} and {picture}. Plan with --cell {output}.")
    return 0
