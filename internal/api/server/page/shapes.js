// Lines and regions as canvas paths. A region is {box}, {circle} or {polygon},
// as the API has them.

// addLine adds positions to a path, each step the short way round.
export function addLine(path, camera, positions) {
  let x = camera.screenX(positions[0][0]);
  let previous = positions[0];
  path.moveTo(x, camera.screenY(previous[1]));
  for (const position of positions) {
    const [east, north] = [position[0] - previous[0], position[1] - previous[1]];
    const width = (Math.abs(east) === 360 ? east : camera.eastOf(previous[0], position[0])) * camera.scale;
    // An edge is straight in degrees, so a long one is a curve on the map.
    const steps = camera.plane ? 1 : 1 + Math.floor(Math.abs(north));
    for (let i = 1; i <= steps; i++) {
      path.lineTo(x + (width * i) / steps, camera.screenY(previous[1] + (north * i) / steps));
    }
    x += width;
    previous = position;
  }
}

function ringsOf(camera, { box, circle, polygon }) {
  if (box) {
    const [west, south, east, north] = box;
    // No edge may span half of the Earth, or it would go the other way round.
    const third = (east - west + (east < west ? 360 : 0)) / 3;
    const edge = [0, 1, 2, 3].map((i) => west + i * third);
    return [[...edge.map((x) => [x, north]), ...edge.reverse().map((x) => [x, south]), [west, north]]];
  }
  if (circle) {
    const corners = 96;
    return [Array.from({ length: corners + 1 }, (_, i) => camera.travel(circle, circle[2], (2 * Math.PI * i) / corners))];
  }
  return polygon.coordinates.flat();
}

export function drawRegion(context, camera, region, colour) {
  const path = new Path2D();
  for (const ring of ringsOf(camera, region)) addLine(path, camera, ring);
  context.fillStyle = context.strokeStyle = colour;
  context.globalAlpha = 0.08;
  context.fill(path, "evenodd");
  context.globalAlpha = 0.9;
  context.lineWidth = 1.5;
  context.stroke(path);
  context.globalAlpha = 1;
}

// extentOf returns the northmost corner of a region's largest ring, and its least latitude.
export function extentOf(camera, region) {
  const ring = ringsOf(camera, region).reduce((a, b) => (b.length > a.length ? b : a));
  const top = ring.reduce((a, b) => (b[1] > a[1] ? b : a));
  return { top, south: ring.reduce((least, [, lat]) => Math.min(least, lat), top[1]) };
}

// drawLabel draws text on a plate. The anchor is 0 for its left, 0.5 for its middle.
export function drawLabel(context, text, x, y, colour, anchor) {
  const shown = text.length > 40 ? `${text.slice(0, 39)}…` : text;
  context.font = "600 11px Inter, system-ui, sans-serif";
  context.textBaseline = "middle";
  const width = context.measureText(shown).width + 12;
  context.fillStyle = "#0a1019e0";
  context.beginPath();
  context.roundRect(x - anchor * width, y - 9, width, 18, 4);
  context.fill();
  context.fillStyle = colour;
  context.fillText(shown, x - anchor * width + 6, y + 0.5);
}
