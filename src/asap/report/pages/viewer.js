// The page's state, and its controls. Names reach the page only as text.

const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const ticked = (name) => one(`#${name}`).checked;

const ROLES = { w: "waiting", m: "moving", h: "held", p: "placed" };
const PHASES = { turn_over: "turning the product", fetch: "fetching", insert: "inserting", turn_table: "turning the table" };

const scene = JSON.parse(one("#scene").textContent);
const { steps, duration, colours } = scene;
const parts = scene.parts.map((stored) => new Body(stored));
const links = scene.links.map((stored) => new Body(stored));
const state = {
  time: 0,
  stopAt: null, // set while playing
  explosion: 0,
  frame: null, // what the camera keeps in view
  chosen: [], // the parts to single out
  stuck: null, // the entry of scene.stuck to single out
  picked: null,
};

const boxesAt = (bodies, time, explosion = 0) => bodies.flatMap((body) => body.boxAt(time, explosion));
const stage = [...boxesAt(parts, 0), ...boxesAt(parts, duration), ...steps.flatMap((step) => step.paths.flat())];
const reach = parts.length ? Math.hypot(...add(...boundsOf([...stage, ...boxesAt(links, 0)]), -1)) : 1;
const grid = scene.floor ? [gridUnder(stage)] : [];
const camera = new Camera(one("#marks"), links.length && !scene.twoArms ? 0.67 : -0.97, reach);
const marks = new Marks(one("#marks"), camera, colours.mark);
const gl = one("#solid").getContext("webgl2");
let drawing = gl && new Drawing(gl);

// The step under way; -1 once the product is whole.
const stepNumber = () => steps.findIndex((step) => state.time < step.end);

function roleOf(part, step) {
  if (step) return ROLES[step.roles[part]];
  if (state.stuck) return part === state.stuck.part ? "stuck" : state.stuck.others.includes(part) ? "blocking" : "placed";
  return scene.stuck.some((entry) => entry.part === part) ? "stuck" : "placed";
}

function visibleParts() {
  const step = steps[stepNumber()];
  return parts.flatMap((body, part) => {
    const [role, chosen] = [roleOf(part, step), state.chosen.includes(part)];
    const hidden = role === "waiting" ? !ticked("show-waiting") : scene.removed.includes(part) && !ticked("show-removed");
    if (hidden && !chosen) return [];
    const faint = state.chosen.length ? !chosen : ticked("see-through") && role !== "moving" && part !== state.picked;
    const ghost = faint ? (role === "blocking" ? 0.3 : 0.14) : 0;
    const own = (ticked("cad-colours") && (role === "placed" || role === "waiting") && body.colour) || colours[role];
    const colour = part === state.picked ? between(own, colours.mark, 0.4) : own;
    return [{ part, body, pose: body.poseAt(state.time, state.explosion), colour, ghost }];
  });
}

function frame(name) {
  state.frame = name;
  const moving = parts[steps[stepNumber()]?.grasped];
  const inView = steps.length ? parts : visibleParts().map((item) => item.body);
  const product = boxesAt(inView, duration, state.explosion);
  if (name === "all") {
    const arm = links.filter((link) => link.times.length > 1).flatMap((link) => [...link.boxAt(0), ...link.boxAt(duration / 2)]);
    camera.fit(state.explosion ? product : [...stage, ...arm]);
  } else if (name === "part" && moving) {
    camera.fit(product);
    camera.distance = Math.max(camera.distance, 12 * moving.radius);
  } else if (name && state.stuck) {
    camera.fit(boxesAt([state.stuck.part, ...state.stuck.others].map((part) => parts[part]), duration, state.explosion));
  } else if (name) {
    const standing = steps.flatMap((step) => parts[step.grasped].boxAt(step.end));
    const arriving = steps.flatMap((step) => parts[step.grasped].boxAt(step.ready));
    camera.fit(state.explosion ? product : [...product, ...standing, ...arriving]);
  }
  for (const button of all("[data-frame]")) button.setAttribute("aria-pressed", button.dataset.frame === name);
  redraw();
}

function draw() {
  const [number, items] = [stepNumber(), visibleParts()];
  const step = steps[number];
  for (const canvas of all("canvas")) {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  }
  if (state.frame === "part" && step) camera.target = parts[step.grasped].poseAt(state.time).at;
  const cell = links.filter((link) => ticked("show-arm") || link.times.length === 1 || link.table);
  const surroundings = [...grid, ...cell.map((body) => ({ body, pose: body.poseAt(state.time), colour: body.colour }))];
  drawing?.draw(state.explosion ? items : [...surroundings, ...items], camera);

  marks.clear();
  if (step && ticked("show-paths")) step.paths.forEach((path) => marks.path(path));
  if (step && ticked("show-grasps")) {
    const body = parts[step.grasped];
    for (const pad of step.pads) marks.pad(pad.map((corner) => body.carried(body.poseAt(state.time), corner)));
  }
  for (const { part, places } of step ? [] : state.stuck ? [state.stuck] : scene.stuck) {
    const pose = parts[part].poseAt(state.time, state.explosion);
    marks.places(places.map((place) => parts[part].carried(pose, place)));
  }
  const standing = step ? [...step.roles].findIndex((role) => "ph".includes(role)) : 0;
  if (parts.length) marks.axes(parts[standing < 0 ? step.grasped : standing].poseAt(state.time).turn);
  showWords(number);
}

function showWords(number) {
  const rows = all("#steps li");
  const heading = Object.assign(document.createElement("p"), { className: "quiet" });
  let lines = [];
  if (!drawing) {
    lines = ["This browser has no WebGL 2, so there is no 3D picture. `asap report` needs none."];
  } else if (number >= 0) {
    const { phase } = scene.spans.find((span) => state.time < span.end);
    heading.textContent = `Step ${number + 1} of ${steps.length}: ${PHASES[phase] ?? phase}`;
    lines = [heading, rows[number].lastChild.cloneNode(true)];
  } else if (state.stuck) {
    lines = [...one(`[data-stuck="${scene.stuck.indexOf(state.stuck)}"]`).cloneNode(true).childNodes];
  }
  one("#caption").replaceChildren(...lines);
  one("#picked").textContent = parts[state.picked]?.name ?? "";
  rows.forEach((row, k) => {
    if (k === number && row.ariaCurrent !== "true") row.scrollIntoView({ block: "nearest" });
    row.ariaCurrent = k === number;
  });
  one("#time").value = state.time;
  one("#clock").textContent = `${state.time.toFixed(1)} / ${duration.toFixed(1)} s`;
  one("#play").textContent = state.stopAt === null ? "Play" : "Pause";
  one("#explode").value = state.explosion;
}

let [drawPending, lastTick] = [false, 0];

// Drawing happens only when something has changed, so a still page costs nothing.
function redraw() {
  if (drawPending) return;
  drawPending = true;
  requestAnimationFrame(() => {
    drawPending = false;
    if (state.stopAt !== null) {
      const now = performance.now();
      state.time = Math.min(state.time + (Math.min(now - lastTick, 500) / 1000) * one("#speed").value, state.stopAt);
      lastTick = now;
      if (state.time < state.stopAt) redraw();
      else state.stopAt = null;
    }
    draw();
  });
}

function singleOut(row, chosen = [], stuck = null) {
  Object.assign(state, { chosen, stuck, picked: null });
  for (const other of all("[data-parts], [data-stuck]")) other.ariaCurrent = other === row;
  redraw();
}

function seek(time, stopAt = null) {
  const exploded = state.explosion > 0 && time < duration;
  Object.assign(state, { time, stopAt, explosion: exploded ? 0 : state.explosion });
  lastTick = performance.now();
  if (state.stuck && time < duration) singleOut(null);
  if (exploded) frame(state.frame);
  redraw();
}

// Shows a step at the moment when its part is about to go in.
const showStep = (number) => seek(number < steps.length ? steps[Math.max(number, 0)].ready : duration);
const stepBy = (count) => showStep((stepNumber() < 0 ? steps.length : stepNumber()) + count);
const playOrPause = () => (state.stopAt === null ? seek(state.time < duration ? state.time : 0, duration) : seek(state.time));

function openRow(row) {
  const { step, stuck, parts: numbers } = row.dataset;
  if (step === undefined && row.ariaCurrent === "true") return singleOut(null);
  if (stuck !== undefined) {
    seek(duration);
    singleOut(row, [scene.stuck[stuck].part], scene.stuck[stuck]);
    return frame("product");
  }
  singleOut(row, numbers ? numbers.split(" ").map(Number) : []);
  showStep(step === undefined ? steps.length : Number(step));
}

function pick(x, y) {
  const ray = camera.ray(x, y);
  const hits = visibleParts().map((item) => ({ ...item, distance: item.body.distanceAlong(item.pose, ...ray) }));
  const [nearest] = hits.filter((hit) => hit.distance < Infinity).sort((a, b) => !!a.ghost - !!b.ghost || a.distance - b.distance);
  if (nearest) state.picked = nearest.part;
  else singleOut(null);
  redraw();
}

function openPanel(name) {
  for (const tab of all("[data-panel]")) tab.setAttribute("aria-selected", tab.dataset.panel === name);
  for (const panel of all("aside section")) panel.hidden = panel.id !== name;
}

for (const control of all("[data-needs]")) control.hidden = !scene[control.dataset.needs].length;
for (const tab of all("[data-panel]")) tab.onclick = () => (singleOut(null), openPanel(tab.dataset.panel));
for (const button of all("[data-frame]")) button.onclick = () => frame(button.dataset.frame);
for (const box of all("[type=checkbox]")) box.onchange = redraw;
one("#show-removed").onchange = () => frame("product");
for (const row of all("[data-step], [data-parts], [data-stuck]")) {
  row.tabIndex = 0;
  row.onclick = () => openRow(row);
  row.onkeydown = (event) => event.key === "Enter" && openRow(row);
}
one("#time").max = duration;
// A slider rounds its value, and the very end has to be reachable.
one("#time").oninput = ({ target }) => seek(target.value > duration - 1e-6 ? duration : Number(target.value));
one("#explode").oninput = ({ target }) => {
  Object.assign(state, { time: duration, stopAt: null, explosion: Number(target.value) });
  frame("product");
};
one("#play").onclick = playOrPause;
one("#back").onclick = () => stepBy(-1);
one("#next").onclick = () => stepBy(1);
one("#solid").addEventListener("webglcontextlost", (event) => event.preventDefault());
one("#solid").addEventListener("webglcontextrestored", () => ((drawing = new Drawing(gl)), redraw()));
document.onkeydown = (event) => {
  const keys = { " ": playOrPause, ArrowLeft: () => stepBy(-1), ArrowRight: () => stepBy(1), Escape: () => singleOut(null) };
  const ownsKey = event.target.matches(event.key === " " ? "button, select, [type=checkbox]" : "select, [type=range]");
  if (keys[event.key] && !ownsKey && !event.altKey) (event.preventDefault(), keys[event.key]());
};
camera.listen((panned) => (panned ? frame(null) : redraw()), pick);
new ResizeObserver(redraw).observe(one("#stage"));

openPanel(one("[data-panel]").dataset.panel);
state.time = scene.stuck.length ? duration : 0;
frame(steps.length && !scene.stuck.length ? "all" : "product");
