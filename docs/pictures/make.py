"""Draws the pictures of the README and the tutorial: `python docs/pictures/make.py`.

It needs the extra `dev`, and Chromium on PATH. The project file is the one that the tutorial shows.
"""

from __future__ import annotations

import io
import json
import re
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pypdfium2
import typst
from PIL import Image, ImageSequence
from playwright.sync_api import sync_playwright

import asap
from asap.cli.app import run
from asap.core.transforms import apply
from asap.drawing.palette import COLOURS, tint
from asap.drawing.render import Body, Viewpoint, render
from asap.report.cards import step_cards
from asap.report.exports.pdf import instructions_pdf
from asap.report.figures import figure
from asap.report.kinds import kinds_of
from asap.report.pictures import ABOVE, STEP_SIZE
from asap.report.stage import stage_meshes
from asap.report.summary import Summary
from asap.report.timeline import Timeline

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]


def save(image: Image.Image, name: str) -> None:
    image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=1).save(HERE / name, optimize=True)


def laid_out(layout: str, panels: list[tuple[str, str]]) -> Image.Image:
    """Each panel is a caption and an SVG picture. `layout` names a function of layouts.typ."""
    inputs = {"layout": layout, "panels": json.dumps(panels)}
    content = typst.compile(str(HERE / "layouts.typ"), format="png", ppi=216, sys_inputs=inputs)
    return Image.open(io.BytesIO(content)).reduce(3)  # so that thin lines stay smooth


def step_panels(plan: asap.Plan) -> list[tuple[str, str]]:
    return [(card.label, card.pictures[-1].svg) for card in step_cards(Summary(plan, ""))]


def product_picture(assembly: asap.Assembly) -> str:
    kinds = kinds_of(assembly, [])
    bodies = [Body(part.vertices, part.faces, tint(kind.number)) for kind in kinds for part in kind.parts]
    camera = Viewpoint.fitted(np.vstack([body.vertices for body in bodies]), ABOVE[0], STEP_SIZE)
    return figure(render(bodies, camera), "The product")


def robot_picture(plan: asap.Plan) -> str:
    """The arm, as it begins to put in the second gear."""
    timeline = Timeline(plan)
    span = next(span for span in timeline.spans if (span.step, span.phase) == (2, "insert"))
    moment = timeline.at(span.start)
    bodies = [
        Body(part.vertices, part.faces, COLOURS[moment.roles[part.name]], moment.parts[part.name])
        for part in plan.assembly.parts
    ]
    bodies += [Body(mesh.vertices, mesh.faces, mesh.colour, moment.links[mesh.link]) for mesh in stage_meshes(plan)]
    body = plan.assembly.parts[0]
    middle = apply(moment.parts[body.name], body.bounds.mean(axis=0))
    behind_the_arm = (-0.1, 0.1, 0.0)
    frame = np.vstack([np.add(middle, [(0.1, -0.1, -0.12), (0.0, 0.0, 0.56)]), behind_the_arm])
    return figure(render(bodies, Viewpoint.fitted(frame, (1.0, 0.9, 0.5), (720, 720))), "The robot")


def viewer_picture(plan: asap.Plan, folder: Path) -> Image.Image:
    asap.save_plan(plan, folder / "pump")
    run(["view", str(folder / "pump"), "-o", str(folder / "viewer.html")])
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--enable-unsafe-swiftshader"])
        page = browser.new_page(viewport={"width": 1100, "height": 620})
        page.goto((folder / "viewer.html").as_uri() + "#step-4")
        page.wait_for_timeout(1500)
        return Image.open(io.BytesIO(page.screenshot()))


def page_of_steps(plan: asap.Plan) -> Image.Image:
    page = pypdfium2.PdfDocument(instructions_pdf(plan, plan.guidance.title))[1]
    return page.render(scale=1.3, crop=(0, 110, 0, 0)).to_pil()


def save_film(recording: Path) -> None:
    """Smaller, with every second frame and fewer colours."""
    with Image.open(recording) as film:
        frames = [
            frame.convert("RGB").resize((512, 320), Image.Resampling.BOX) for frame in ImageSequence.Iterator(film)
        ]
        duration = 2 * next(ImageSequence.Iterator(film)).info["duration"]
    frames = frames[:-1:2] + frames[-1:]
    palette = frames[-1].quantize(63, Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(HERE / "pump.gif", save_all=True, append_images=rest, duration=[duration] * len(rest) + [2000], loop=0)


def tutorial_project(folder: Path) -> Path:
    text = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), re.DOTALL)[0]
    shutil.copytree(ROOT / "examples", folder / "examples")
    (folder / "pump.asap.yaml").write_text(text, encoding="utf-8")
    return folder / "pump.asap.yaml"


def main(folder: Path) -> None:
    project = tutorial_project(folder)
    plain, edited = asap.plan(ROOT / "examples/pump.3mf"), asap.plan(project)
    robot = asap.plan(project, asap.Options(cell=ROOT / "config/cell_tools.yaml"))
    steps = step_panels(plain)
    lead = [("", product_picture(plain.assembly)), *steps, ("", robot_picture(robot))]
    save(laid_out("lead", lead), "lead.png")
    save(laid_out("strip", steps), "steps.png")
    save(laid_out("strip", step_panels(asap.plan(ROOT / "examples/gearbox.step"))[-2:]), "label.png")
    save(page_of_steps(edited), "instructions.png")
    save(viewer_picture(plain, folder), "viewer.png")
    asap.simulate(robot, record=folder / "build.gif")
    save_film(folder / "build.gif")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
