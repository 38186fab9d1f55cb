// The lower canvas: what changes only with the camera or a new answer.

import { clamp, roundBelow } from "./camera.js";
import { addLine, drawRegion } from "./shapes.js";

const tileSize = 256;
const deepestZoom = 19;
const tilesKept = 400;
const mostWithTrails = 5000;
// The colours of density, from the least to the most. The legend has the same.
const ramp = [[20, 40, 75], [31, 111, 168], [63, 208, 212], [255, 243, 176]];

const tiles = new Map();

export function drawGround(context, scene, redraw) {
  const { camera, colours } = scene;
  context.clearRect(0, 0, camera.width, camera.height);
  if (scene.tiles && !camera.plane) drawTiles(context, camera, scene.tiles, redraw);
  else drawGraticule(context, camera);
  if (scene.density) drawDensity(context, camera, scene.density);
  if (scene.objects.size <= mostWithTrails) drawTrails(context, scene);
  for (const fence of scene.fences) drawRegion(context, camera, fence, colours.fence);
}

function drawGraticule(context, camera) {
  const step = Math.min(roundBelow(260 / camera.scale), camera.plane ? Infinity : 30);
  const digits = clamp(-Math.floor(Math.log10(step)), 0, 20);
  const label = (n) => n.toFixed(digits) + (camera.plane ? "" : "°");
  const [halfWidth, halfHeight] = [camera.width / 2 / camera.scale, camera.height / 2 / camera.scale];
  context.font = "10px Inter, system-ui, sans-serif";
  context.textBaseline = "bottom";
  const rule = (x, y, width, height, text, textX, textY) => {
    context.fillStyle = "#141e2c";
    context.fillRect(x, y, width, height);
    context.fillStyle = "#53647c";
    context.fillText(text, textX, textY);
  };
  for (let i = Math.ceil((camera.x - halfWidth) / step); i * step < camera.x + halfWidth; i++) {
    const x = Math.round(camera.screenX(i * step));
    rule(x, 0, 1, camera.height, label(camera.eastOf(0, i * step)), x + 4, camera.height - 1);
  }
  const [south, north] = [camera.unproject(camera.y - halfHeight), camera.unproject(camera.y + halfHeight)];
  for (let i = Math.ceil(south / step); i * step < north; i++) {
    const y = Math.round(camera.screenY(i * step));
    rule(0, y, camera.width, 1, label(i * step), 4, y - 2);
  }
}

function drawTiles(context, camera, template, redraw) {
  const zoom = clamp(Math.round(Math.log2((camera.scale * 360) / tileSize)), 0, deepestZoom);
  const count = 2 ** zoom;
  const size = (camera.scale * 360) / count;
  const left = camera.width / 2 - (camera.x + 180) * camera.scale;
  const top = camera.height / 2 - (180 - camera.y) * camera.scale;
  context.globalAlpha = 0.4;
  for (let y = Math.max(0, Math.floor(-top / size)); y < count && top + y * size < camera.height; y++) {
    for (let x = Math.floor(-left / size); left + x * size < camera.width; x++) {
      const url = template.replace("{z}", zoom).replace("{x}", ((x % count) + count) % count).replace("{y}", y);
      if (!tiles.has(url)) {
        if (tiles.size >= tilesKept) tiles.delete(tiles.keys().next().value);
        tiles.set(url, Object.assign(new Image(), { onload: redraw, src: url }));
      }
      const tile = tiles.get(url);
      const [x0, y0] = [Math.round(left + x * size), Math.round(top + y * size)];
      const [x1, y1] = [Math.round(left + (x + 1) * size), Math.round(top + (y + 1) * size)];
      if (tile.complete && tile.naturalWidth) context.drawImage(tile, x0, y0, x1 - x0, y1 - y0);
    }
  }
  context.globalAlpha = 1;
}

// densityOf colours a grid of counts, on a logarithmic scale.
export function densityOf(counts, box, columns, rows) {
  const most = counts.reduce((a, b) => Math.max(a, b), 1);
  const pixels = new ImageData(columns, rows);
  counts.forEach((count, i) => {
    if (count === 0) return;
    const place = (Math.log(count) / Math.log(Math.max(most, 2))) * (ramp.length - 1);
    const low = Math.min(Math.floor(place), ramp.length - 2);
    pixels.data.set([...ramp[low].map((c, j) => c + (ramp[low + 1][j] - c) * (place - low)), 255], 4 * i);
  });
  const image = new OffscreenCanvas(columns, rows);
  image.getContext("2d").putImageData(pixels, 0, 0);
  return { image, box, most };
}

// drawDensity draws row by row, as rows of equal latitude differ in height.
function drawDensity(context, camera, { image, box: [west, south, east, north] }) {
  const width = (east - west + (east < west ? 360 : 0)) * camera.scale;
  const edge = (row) => Math.round(camera.screenY(south + ((north - south) * row) / image.height));
  context.imageSmoothingEnabled = false;
  for (const turns of camera.plane ? [0] : [-1, 0]) {
    const left = camera.screenX(west) + turns * 360 * camera.scale;
    for (let row = 0; row < image.height && left + width > 0; row++) {
      context.drawImage(image, 0, row, image.width, 1, left, edge(row + 1), width, edge(row) - edge(row + 1));
    }
  }
  context.imageSmoothingEnabled = true;
}

// drawTrails strokes each on its own, so that busy streets add up.
function drawTrails(context, { camera, colours, objects }) {
  context.strokeStyle = colours.trail;
  context.globalAlpha = 0.4;
  context.lineWidth = 2;
  for (const { trail } of objects.values()) {
    if (trail.length < 2) continue;
    context.beginPath();
    addLine(context, camera, trail);
    context.stroke();
  }
  context.globalAlpha = 1;
}
