// What the page asks, again and again, to keep the scene up to date.

import { ask, pause } from "./api.js";
import { clamp } from "./camera.js";
import { densityOf } from "./ground.js";
import { updateObjects } from "./objects.js";
import { showInView, showObject, showRegion } from "./panels.js";
import { byId } from "./text.js";

const mostDrawn = 12_000;
const mostMatches = 3000;
const mostTrackReports = 20_000;
const cellPixels = 5;
const longestStep = 5000; // milliseconds between answers, after which trails start again
const day = 86_400_000;
// A track goes back by the first of these that does not make it too long.
const trackSpans = [Infinity, 30 * day, day, day / 24, day / 1440];

// A Poll runs a task now and then, and soon after a nudge, but never twice at
// once, and rests at least as long as the task took: a slow server is asked less.
export class Poll {
  #wake = () => {};
  #nudged = false;

  constructor(period, task, onOutcome) {
    (async () => {
      for (;;) {
        const start = performance.now();
        this.#nudged = false;
        if (!document.hidden) await task().then(() => onOutcome(this), (error) => onOutcome(this, error));
        const took = performance.now() - start;
        await pause(Math.max(Math.min(took, 200), 30));
        if (this.#nudged) continue;
        await Promise.race([pause(Math.max(period - 2 * took - 30, took)), new Promise((resolve) => (this.#wake = resolve))]);
      }
    })();
  }

  nudge() {
    this.#nudged = true;
    this.#wake();
  }
}

const filters = (timeline) => ({ tag: byId("tag").value.trim(), ...timeline.params(byId("max-age").value) });

// askMap fetches what is in view. scene.era changes whenever time jumps.
export async function askMap(scene, timeline) {
  const { camera, era } = scene;
  const box = camera.box();
  const [columns, rows] = [camera.width, camera.height].map((pixels) => clamp(Math.round(pixels / cellPixels), 1, 512));
  const answer = await ask("map", { box, columns, rows, limit: mostDrawn, ...filters(timeline) });
  const since = performance.now() - scene.glideStart;
  const follows = era === scene.shownEra && since < longestStep;
  const glide = follows ? clamp(since, 200, 1500) : 200;
  updateObjects(scene, answer.objects, follows && timeline.tense() === "now", glide);
  scene.shownEra = era;
  scene.density = answer.density && densityOf(answer.density, box, columns, rows);
  showInView(answer.count, scene.density);
}

// askExtent returns the box that most objects are in, by ever finer grids. The
// bounds of all reports would be stretched by one tracker without a fix.
export async function askExtent(camera, timeline) {
  const side = 256;
  let box = camera.bounds;
  for (let round = 0; round < 3; round++) {
    const { density, count } = await ask("map", { box, columns: side, rows: side, limit: 0, ...filters(timeline) });
    if (!density) break;
    const [columns, rows] = [Array(side).fill(0), Array(side).fill(0)];
    density.forEach((n, i) => {
      columns[i % side] += n;
      rows[Math.floor(i / side)] += n;
    });
    const wanted = count - Math.floor(count / 200);
    const [left, right] = shortestRun(round === 0 && !camera.plane ? [...columns, ...columns] : columns, wanted);
    const [bottom, top] = shortestRun(rows, wanted);
    const [west, south, east, north] = box;
    const x = (i) => camera.eastOf(0, west + ((east - west + (east < west ? 360 : 0)) * i) / side);
    const y = (i) => Math.min(south + ((north - south) * i) / side, north);
    if (right - left < side) box = [x(left), y(bottom), x(right), y(top)];
    else box = [west, y(bottom), east, y(top)];
  }
  return box;
}

// shortestRun returns the start and the end of the fewest counts that add up to enough.
function shortestRun(counts, enough) {
  let best = [0, counts.length];
  for (let start = 0, end = 0, sum = 0; end < counts.length; ) {
    for (sum += counts[end++]; sum >= enough; sum -= counts[start++]) {
      if (end - start < best[1] - best[0]) best = [start, end];
    }
  }
  return best;
}

export async function askRegion(scene, timeline, pick) {
  const { region } = scene;
  if (!region) return;
  const params = { ...region, ...filters(timeline) };
  const { count } = await ask("within", { ...params, count: true });
  const names = count > mostMatches ? undefined : (await ask("within", params)).map((row) => row.id);
  if (region !== scene.region) return;
  scene.matches = new Set(names);
  showRegion(region, names?.length ?? count, names ?? [], pick);
}

export async function askTrack(scene, timeline) {
  const { picked } = scene;
  if (!picked) return;
  const { id } = picked;
  const iso = (time) => (Number.isFinite(time) ? new Date(time).toISOString() : undefined);
  const to = timeline.tense() === "past" ? iso(timeline.time()) : undefined;
  let from;
  for (const span of trackSpans) {
    from = iso(timeline.time() - span);
    const { count } = await ask("within", { id, from, to: to ?? "+1d", all: true, count: true });
    if (count <= mostTrackReports) break;
  }
  const [reports, tags] = await Promise.all([ask("track", { id, from, to }), ask("tags", { id })]);
  if (picked !== scene.picked) return;
  picked.track = reports.map((report) => [report.lon, report.lat]);
  showObject(scene.camera, picked, reports, tags);
}
