"""The viewer and the report in headless Chromium. Every page must log no error, and fetch nothing but itself."""

import io
import re
import threading
from contextlib import ExitStack

import numpy as np
import pytest
from PIL import Image
from report import plans
from report.browsers import chromium
from report.plans import HOSTILE

from asap.core.transforms import apply
from asap.drawing.palette import COLOURS
from asap.report.document import report_page
from asap.report.server import PageServer
from asap.report.timeline import Timeline
from asap.report.viewer import viewer_page

PLANS = ["fixture", "locked", "partial", "intricate", "unread", "robot"]


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser, tmp_path, robot_plan):
    """Opens the viewer from our server, or the report from a file with the network off."""
    faults, requests, addresses = [], [], []

    def open_page(make, name):
        content = make(robot_plan if name == "robot" else getattr(plans, name)(), HOSTILE)
        if make is viewer_page:
            server = stack.enter_context(PageServer(content, 0))
            threading.Thread(target=server.serve_forever, args=(0.05,)).start()
            stack.callback(server.shutdown)
            addresses.append(server.url)
        else:
            (tmp_path / "report.html").write_bytes(content)
            addresses.append((tmp_path / "report.html").as_uri())
        size = {"width": 1000, "height": 620}
        page = stack.enter_context(browser.new_page(viewport=size, offline=make is report_page))
        page.set_default_timeout(120_000)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: request.url.startswith("data:") or requests.append(request.url))
        page.goto(addresses[-1])
        return page

    with ExitStack() as stack:
        yield open_page
    assert (faults, requests) == ([], addresses)


def settled(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page


def masks(page, selector="#stage"):
    """For each role, the pixels that have its colour, in any light."""
    shot = settled(page).locator(selector).first.screenshot(style="#picked { display: none }")
    pixels = np.array(Image.open(io.BytesIO(shot)).convert("RGB")) + 1.0
    pixels /= pixels.sum(axis=2, keepdims=True)
    colours = {role: np.array(colour) / sum(colour) for role, colour in COLOURS.items()}
    return {role: np.abs(pixels - colour).max(axis=2) < 0.012 for role, colour in colours.items()}


def seen(page, selector="#stage"):
    roles = {role for role, mask in masks(page, selector).items() if mask.sum() > 25}
    return roles - {"placed", "floor"}  # both are close to grey


def slide(page, selector, value):
    page.locator(selector).evaluate("(e, value) => { e.value = value; e.dispatchEvent(new Event('input')) }", value)


@pytest.mark.parametrize("name", PLANS)
def test_every_control_of_the_viewer_works_on_every_plan(visit, name):
    page = visit(viewer_page, name)
    page.evaluate(
        """async () => {
          for (const control of document.querySelectorAll("button, [type=checkbox], li[tabindex]")) {
            if (control.closest("[data-needs][hidden]")) continue;
            control.click();
            await new Promise(requestAnimationFrame);
          }
        }"""
    )
    slide(page, "#explode", 1)
    assert settled(page).title() == page.inner_text("h1") == HOSTILE
    assert page.evaluate("[window.spoiled, document.images.length, drawing.gl.getError()]") == [None, 0, 0]


def test_steps_show_their_roles_in_distinct_colours(visit):
    page = visit(viewer_page, "fixture")
    page.click("#steps li >> nth=2")
    assert seen(page) == {"moving", "held", "waiting", "mark"}
    assert page.inner_text("#caption").split("\n")[::2][1:] == ["Add pin_1 from above.", "Hold tower meanwhile."]
    page.keyboard.press("ArrowRight")
    page.uncheck("#show-paths")
    page.uncheck("#show-waiting")
    assert seen(page) == {"moving"}
    assert page.inner_text("#caption").startswith("Step 4 of 6")
    slide(page, "#time", 1e6)
    assert seen(page) == set() and page.inner_text("#caption") == ""


def test_play_runs_to_the_end(visit):
    page = visit(viewer_page, "partial")
    page.select_option("#speed", "8")
    slide(page, "#time", 0)
    assert settled(page).inner_text("#clock") == "0.0 / 4.0 s"
    page.click("#play")
    page.wait_for_selector("#clock:text-is('4.0 / 4.0 s')")
    assert settled(page).inner_text("#play") == "Play"


def test_clicking_a_part_gives_its_name_as_text(visit):
    page = visit(viewer_page, "fixture")
    page.uncheck("#show-paths")
    page.click("#steps li >> nth=5")
    y, x = np.median(np.argwhere(masks(page)["moving"]), axis=0)
    page.click("#marks", position={"x": x, "y": y})
    assert settled(page).inner_text("#picked-name") == HOSTILE


def test_a_hidden_part_shows_through_and_can_be_picked_under_its_cover(visit):
    page = visit(viewer_page, "covered")
    page.uncheck("#show-paths")
    page.evaluate("seek(steps[1].end - 1e-6), frame('product')")
    x, y = settled(page).evaluate("camera.pixel(parts[1].poseAt(state.time).at)")
    red, _, blue = Image.open(io.BytesIO(page.locator("#stage").screenshot())).convert("RGB").getpixel((x, y))
    assert red > blue + 40  # orange, through the grey hood
    slide(page, "#time", 1e6)
    page.check("#see-through")
    names = []
    for _ in range(2):
        page.click("#marks", position={"x": x, "y": y})
        names.append(settled(page).inner_text("#picked-name"))
    assert names == ["gear", "hood"]
    page.click("#picked-step")
    assert settled(page).inner_text("#caption").startswith("Step 1 of 2")


def test_choosing_a_part_searching_and_exploding_keep_the_step(visit):
    page = visit(viewer_page, "fixture")
    page.click("#steps li >> nth=3")
    page.click("[data-panel=parts]")
    page.fill("#search", "PIN_2")
    page.click("#parts li:visible b")  # there is only one
    slide(page, "#explode", 1)
    assert settled(page).inner_text("#caption").startswith("Step 4 of 6")
    page.click("#parts li:visible a >> nth=2")
    assert settled(page).inner_text("#caption").startswith("Step 5 of 6")


def test_failure_shows_the_stuck_parts_and_the_places_that_block_them(visit):
    page = visit(viewer_page, "locked")
    both = masks(page)
    page.click("[data-stuck] >> nth=1")
    one = masks(page)
    assert both["stuck"].sum() > 1000 and one["stuck"].sum() > 1000
    assert both["mark"].sum() == pytest.approx(2 * one["mark"].sum(), rel=0.25) and one["mark"].any()
    assert page.inner_text("#caption").split() == ["second", "blocked", "by", "first"]


def test_explode_moves_the_parts_apart(visit):
    page = visit(viewer_page, "intricate")
    slide(page, "#explode", 1)
    places = np.array(settled(page).evaluate("visibleParts().map((item) => item.pose.at)"))
    slide(page, "#explode", 0)
    shifts = places - settled(page).evaluate("visibleParts().map((item) => item.pose.at)")
    assert not shifts[0].any() and (np.linalg.norm(shifts[1:], axis=1) > 0.004).all()


def test_arm_and_grasp_are_drawn_and_parts_move_as_planned(visit, robot_plan):
    page, timeline = visit(viewer_page, "robot"), Timeline(robot_plan)
    times = np.linspace(0, timeline.duration, 40).tolist()
    drawn = page.evaluate("(times) => times.map((t) => parts.map((p) => p.carried(p.poseAt(t), [0.03, 0, 0])))", times)
    planned = [[apply(pose, np.array([0.03, 0, 0])) for pose in timeline.at(time).parts.values()] for time in times]
    assert np.abs(np.array(drawn) - planned).max() < 2e-4
    for step, pads in zip(robot_plan.steps, page.evaluate("steps.map((step) => step.pads)"), strict=True):
        assert np.linalg.norm(np.subtract(*np.mean(pads, axis=1))) == pytest.approx(step.arm.width, abs=5e-4)
    page.click("#next")
    page.uncheck("#show-paths")
    page.click("[data-frame=part]")
    assert "mark" in seen(page)
    page.uncheck("#show-grasps")
    assert "mark" not in seen(page)
    with_arm = page.locator("#stage").screenshot()
    page.uncheck("#show-arm")
    assert settled(page).locator("#stage").screenshot() != with_arm


@pytest.mark.parametrize(
    ("name", "sections", "cards"),
    [
        ("fixture", "parts steps verdict findings assumptions", 4),
        ("locked", "stuck findings assumptions parts", 2),
        ("partial", "parts steps stuck verdict findings assumptions", 4),
        ("intricate", "parts steps verdict findings assumptions", 7),
        ("unread", "stuck findings assumptions", 0),
        ("robot", "parts steps verdict findings assumptions", 4),
    ],
)
def test_report_opens_offline_with_a_picture_for_each_card(visit, name, sections, cards):
    page = visit(report_page, name)
    assert page.evaluate("[...document.querySelectorAll('section')].map((s) => s.id)") == sections.split()
    assert page.locator("article").count() == page.locator("article:has(svg > image)").count() == cards
    assert page.inner_text("h1") == HOSTILE
    assert page.evaluate("[document.scripts.length, [...document.images].every((i) => i.naturalWidth)]") == [0, True]


def test_report_groups_fasteners_and_prints_within_the_page(visit):
    page = visit(report_page, "fixture")
    pins = "#steps article >> nth=2"
    assert "3 \N{MULTIPLICATION SIGN} pin" in page.inner_text(pins)
    assert seen(page, f"{pins} >> svg") >= {"moving", "held", "mark"}
    assert HOSTILE in page.inner_text("#parts tbody")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4, less the margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) in (3, 4)


def test_report_of_a_failure_marks_what_is_stuck(visit):
    assert seen(visit(report_page, "locked"), "#stuck article svg") >= {"stuck", "mark"}
