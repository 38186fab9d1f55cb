// The page: one scene, the polls that fill it, and the controls that change it.

import { ApiError, ask, change, followEvents, pause, setToken } from "./api.js";
import { Camera } from "./camera.js";
import { Gestures, hints } from "./gestures.js";
import { drawGround } from "./ground.js";
import { drawObjects, objectAt } from "./objects.js";
import { showEvents, showHint, showObject, showRate, showRegion, showScale, showStatus } from "./panels.js";
import { Poll, askExtent, askMap, askRegion, askTrack } from "./questions.js";
import { extentOf } from "./shapes.js";
import { brief, byId } from "./text.js";
import { Timeline } from "./timeline.js";

const mostFences = 500;
const mostRipples = 40;

const settings = await connect();
const camera = new Camera(settings.plane, settings.bounds);
const scene = {
  camera,
  tiles: settings.tiles,
  colours: {},
  objects: new Map(),
  glideStart: 0,
  glide: 0,
  era: 0,
  density: undefined,
  fences: [],
  ripples: [],
  sketch: undefined, // a region that is being drawn
  region: undefined,
  matches: new Set(),
  picked: undefined,
};

// connect waits until the server answers, and asks for a token if it needs one.
async function connect() {
  for (;;) {
    try {
      return await ask("server");
    } catch (error) {
      showStatus({ 401: "locked", 503: "loading" }[error.status] ?? "unreachable", false);
      await (error.status === 401 ? logIn() : pause(1000));
    }
  }
}

function logIn() {
  byId("login").showModal();
  return new Promise((resolve) => {
    byId("login").onclose = resolve;
    byId("login").onsubmit = (event) => {
      event.preventDefault();
      setToken(byId("token").value.trim());
      byId("token").value = "";
      byId("login").close();
    };
  });
}

// Drawing.

const [ground, map] = [byId("ground"), byId("map")];
let groundIsStale = true;
let frameIsDue = false;

function redraw(groundToo = true) {
  groundIsStale ||= groundToo;
  if (frameIsDue) return;
  frameIsDue = true;
  requestAnimationFrame(() => {
    frameIsDue = false;
    if (groundIsStale) {
      const style = getComputedStyle(document.body);
      for (const name of ["tense", "trail", "region", "fence", "track"]) scene.colours[name] = style.getPropertyValue(`--${name}`);
      drawGround(ground.getContext("2d"), scene, () => redraw());
      showScale(camera);
      groundIsStale = false;
    }
    if (drawObjects(map.getContext("2d"), scene)) redraw(false);
  });
}

function resize() {
  [camera.width, camera.height] = [Math.max(innerWidth, 200), Math.max(innerHeight, 200)];
  for (const canvas of [ground, map]) {
    [canvas.width, canvas.height] = [camera.width * devicePixelRatio, camera.height * devicePixelRatio];
    canvas.getContext("2d").scale(devicePixelRatio, devicePixelRatio);
  }
  camera.look(camera.x, camera.y, camera.scale);
}

// The address holds the view as #lon,lat,width so that it can be passed on.
resize();
const [lon, lat, span] = location.hash.slice(1).split(",").map(Number);
let isPlaced = Number.isFinite(lon + lat) && span > 0;
if (isPlaced) camera.look(lon, camera.project(lat), camera.width / span);
else camera.fit(settings.bounds);

let addressTimer;
function moved() {
  isPlaced = true;
  redraw();
  mapPoll.nudge();
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => {
    const view = [camera.x, camera.unproject(camera.y), camera.width / camera.scale];
    history.replaceState(null, "", `#${view.map((n) => Number(n.toPrecision(9)))}`);
  }, 400);
}

// Asking.

const failures = new Map();
let tool = "pan";

function showOutcome(source, error) {
  if (error && !(error instanceof ApiError)) console.warn(error);
  if (error?.status === 401) location.reload();
  if (error) failures.set(source, error);
  else failures.delete(source);
  const [first] = failures.values();
  const isCutOff = first && !(first instanceof ApiError);
  showStatus(isCutOff ? "unreachable" : "connected", !first);
  showHint(first && !isCutOff ? first.message : hints[tool], first && !isCutOff);
}

function jumpInTime() {
  scene.era++;
  for (const poll of [mapPoll, regionPoll, trackPoll]) poll.nudge();
}

const timeline = new Timeline(settings.now, jumpInTime);
const mapPoll = new Poll(1000, () => askMap(scene, timeline).then(() => redraw()), showOutcome);
const regionPoll = new Poll(1000, () => askRegion(scene, timeline, pick).then(() => redraw(false)), showOutcome);
const trackPoll = new Poll(1000, () => askTrack(scene, timeline).then(() => redraw(false)), showOutcome);
const fencePoll = new Poll(5000, async () => {
  scene.fences = (await ask("fences", { limit: mostFences })).map((fence) => ({ ...fence, ...extentOf(camera, fence) }));
  redraw();
}, showOutcome);
new Poll(1000, async () => {
  const [info, server] = await Promise.all([ask("info"), ask("server")]);
  timeline.setSpan(info.reports > 0 ? info : undefined);
  byId("objects").textContent = brief(info.objects);
  showRate(server, scene.colours.tense);
  if (info.objects > 0 && !isPlaced) await fit();
}, showOutcome);

// Events are shown a few times a second, however fast they come.
let news = [];
followEvents((event) => {
  if (news.push(event) > 2 * mostRipples) news = news.slice(-mostRipples);
});
setInterval(() => {
  if (news.length === 0) return;
  showEvents(news, pick);
  const ripples = news.filter((event) => event.kind === "enter" && timeline.tense() === "now");
  scene.ripples = [...scene.ripples, ...ripples.map((event) => ({ ...event, start: performance.now() }))].slice(-mostRipples);
  news = [];
  redraw(false);
}, 300);

// Controls.

function pick(id) {
  scene.picked = id === undefined ? undefined : { id, track: [] };
  showObject(camera, scene.picked, [], []);
  trackPoll.nudge();
  redraw(false);
}

function setRegion(region) {
  Object.assign(scene, { region, matches: new Set() });
  if (!region) showRegion(undefined);
  regionPoll.nudge();
  useTool("pan");
}

function useTool(name) {
  tool = name;
  gestures.use(name);
  map.classList.toggle("drawing", name !== "pan");
  for (const button of document.querySelectorAll("[data-tool]")) button.ariaPressed = button.dataset.tool === name;
  showOutcome(byId("fence-form"));
}

async function fit() {
  camera.fit(await askExtent(camera, timeline));
  moved();
}

function zoom(factor) {
  camera.zoom(factor);
  moved();
}

const gestures = new Gestures(map, camera, {
  moved,
  drawn: setRegion,
  clicked: (x, y) => pick(objectAt(scene, x, y)),
  sketched(region) {
    scene.sketch = region;
    redraw(false);
  },
});

for (const button of document.querySelectorAll("[data-tool]")) button.onclick = () => useTool(button.dataset.tool);
byId("zoom-in").onclick = () => zoom(2);
byId("zoom-out").onclick = () => zoom(0.5);
byId("fit").onclick = () => fit().catch((error) => showOutcome(mapPoll, error));
byId("region-close").onclick = () => setRegion(undefined);
byId("object-close").onclick = () => pick(undefined);
byId("tag").oninput = byId("max-age").onchange = jumpInTime;
byId("attribution").textContent = settings.attribution ?? "";
byId("fence-form").hidden = !settings.writer;
byId("fence-form").onsubmit = (event) => {
  event.preventDefault();
  change("fences", { name: byId("fence-name").value, tag: byId("tag").value.trim(), ...scene.region }).then(() => {
    byId("fence-form").reset();
    setRegion(undefined);
    fencePoll.nudge();
  }, (error) => showOutcome(byId("fence-form"), error));
};
addEventListener("keydown", (event) => event.key === "Escape" && useTool("pan"));
addEventListener("resize", () => {
  resize();
  moved();
});
redraw();
