// The upper canvas: the objects, which glide from one answer to the next, and
// what the user has drawn or picked.

import { radians } from "./camera.js";
import { addLine, drawLabel, drawRegion } from "./shapes.js";

const trailLength = 30;
const mostWithArrows = 5000;
const rippleMilliseconds = 1200;
const pickRadius = 14;
const leastLabelled = 20; // the height of a fence in pixels

// updateObjects takes in the columns of a map's answer. Objects leave trails
// only while answers follow each other in time.
export function updateObjects(scene, columns, follows, glide) {
  const now = performance.now();
  const next = new Map();
  let moving = false;
  columns?.id.forEach((id, i) => {
    const to = [columns.lon[i], columns.lat[i]];
    const old = scene.objects.get(id);
    const trail = old && follows ? old.trail : [];
    const from = old ? positionOf(scene, old, now) : to;
    moving ||= differ(from, to);
    if (old && follows && differ(old.to, to) && trail.push(old.to) > trailLength) trail.shift();
    next.set(id, { from, to, heading: columns.heading[i], trail });
  });
  Object.assign(scene, { objects: next, glideStart: now, glide: moving ? glide : 0 });
}

const differ = (a, b) => a[0] !== b[0] || a[1] !== b[1];

function positionOf({ camera, glideStart, glide }, { from, to }, now) {
  if (now >= glideStart + glide) return to;
  const share = (now - glideStart) / glide;
  return [from[0] + camera.eastOf(from[0], to[0]) * share, from[1] + (to[1] - from[1]) * share];
}

// objectAt returns the name of the object nearest to a pixel, if one is near.
export function objectAt(scene, px, py) {
  const now = performance.now();
  let [found, least] = [undefined, pickRadius];
  for (const [id, object] of scene.objects) {
    const [lon, lat] = positionOf(scene, object, now);
    const distance = Math.hypot(scene.camera.screenX(lon) - px, scene.camera.screenY(lat) - py);
    if (distance < least) [found, least] = [id, distance];
  }
  return found;
}

// drawObjects returns whether anything is still moving.
export function drawObjects(context, scene) {
  const { camera, colours } = scene;
  const now = performance.now();
  context.clearRect(0, 0, camera.width, camera.height);
  const region = scene.sketch ?? scene.region;
  if (region) drawRegion(context, camera, region, colours.region);

  const size = scene.objects.size > mostWithArrows ? 1.2 : scene.objects.size > 500 ? 2.1 : 3.2;
  for (const [id, object] of scene.objects) {
    const [lon, lat] = positionOf(scene, object, now);
    context.fillStyle = scene.matches.has(id) ? colours.region : colours.tense;
    drawMark(context, camera.screenX(lon), camera.screenY(lat), object.heading, size);
  }

  for (const { name, box, top, south } of scene.fences) {
    const y = camera.screenY(top[1]);
    if (camera.screenY(south) - y > leastLabelled) drawLabel(context, name, camera.screenX(top[0]), y - 12, colours.fence, box ? 0 : 0.5);
  }

  scene.ripples = scene.ripples.filter(({ start }) => now - start < rippleMilliseconds);
  context.strokeStyle = colours.fence;
  context.lineWidth = 1.5;
  for (const { lon, lat, start } of scene.ripples) {
    const age = (now - start) / rippleMilliseconds;
    context.globalAlpha = 1 - age;
    context.beginPath();
    context.arc(camera.screenX(lon), camera.screenY(lat), 4 + 14 * age, 0, 2 * Math.PI);
    context.stroke();
  }
  context.globalAlpha = 1;
  if (scene.picked) drawPicked(context, scene, now);
  return now < scene.glideStart + scene.glide || scene.ripples.length > 0;
}

function drawMark(context, x, y, heading, size) {
  if (size < 2) {
    context.fillRect(x - size, y - size, 2 * size, 2 * size);
    return;
  }
  context.beginPath();
  if (heading < 0) {
    context.arc(x, y, size, 0, 2 * Math.PI);
  } else {
    const [dx, dy] = [size * Math.sin(heading * radians), -size * Math.cos(heading * radians)];
    context.moveTo(x + 2 * dx, y + 2 * dy);
    context.lineTo(x - 1.4 * dx - 1.2 * dy, y - 1.4 * dy + 1.2 * dx);
    context.lineTo(x - 0.6 * dx, y - 0.6 * dy);
    context.lineTo(x - 1.4 * dx + 1.2 * dy, y - 1.4 * dy - 1.2 * dx);
  }
  context.fill();
}

function drawPicked(context, scene, now) {
  const { camera, colours, picked } = scene;
  const object = scene.objects.get(picked.id);
  const place = object ? positionOf(scene, object, now) : picked.track.at(-1);
  if (!place) return;
  if (picked.track.length > 1) {
    context.strokeStyle = colours.track;
    context.lineWidth = 2.5;
    context.lineJoin = context.lineCap = "round";
    context.beginPath();
    addLine(context, camera, picked.track);
    context.stroke();
  }
  const [x, y] = [camera.screenX(place[0]), camera.screenY(place[1])];
  context.fillStyle = "#fff";
  drawMark(context, x, y, object?.heading ?? -1, 4.5);
  drawLabel(context, picked.id, x + 13, y, colours.track, 0);
}
