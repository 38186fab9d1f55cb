// Where the map looks. A position is [lon, lat], or [x, y] on a plane. The
// Earth is drawn in Web Mercator, in units of a degree of longitude.

export const radians = Math.PI / 180;
const earthRadius = 6371008.8;
const farthestLatitude = 85.0511;

export const clamp = (n, least, most) => Math.min(Math.max(n, least), most);

// wrap returns the same longitude, or difference of two, within ±180.
export const wrap = (lon) => lon - 360 * Math.round(lon / 360);

export class Camera {
  x = 0;
  y = 0;
  scale = 1; // pixels a unit
  width = 1;
  height = 1;

  constructor(plane, bounds) {
    this.plane = plane;
    this.bounds = bounds;
  }

  project(lat) {
    return this.plane ? lat : Math.asinh(Math.tan(clamp(lat, -farthestLatitude, farthestLatitude) * radians)) / radians;
  }

  unproject(y) {
    return this.plane ? y : Math.atan(Math.sinh(y * radians)) / radians;
  }

  // eastOf returns how far lon is east of from, the short way round.
  eastOf(from, lon) {
    return this.plane ? lon - from : wrap(lon - from);
  }

  screenX(lon) {
    return this.width / 2 + this.eastOf(this.x, lon) * this.scale;
  }

  screenY(lat) {
    return this.height / 2 - (this.project(lat) - this.y) * this.scale;
  }

  // positionAt returns the position of the space that is nearest to a pixel.
  positionAt(px, py) {
    const [west, south, east, north] = this.bounds;
    const x = this.x + (px - this.width / 2) / this.scale;
    const y = this.unproject(this.y - (py - this.height / 2) / this.scale);
    return [this.plane ? clamp(x, west, east) : wrap(x), clamp(y, south, north)];
  }

  look(x, y, scale) {
    const [west, south, east, north] = this.bounds;
    const whole = this.plane ? Math.min(this.width / (east - west), this.height / (north - south)) / 2 : this.width / 360;
    this.scale = clamp(scale, whole, whole * 2 ** 22);
    this.x = this.plane ? clamp(x, west, east) : wrap(x);
    this.y = clamp(y, this.project(south), this.project(north));
  }

  pan(dx, dy) {
    this.look(this.x - dx / this.scale, this.y + dy / this.scale, this.scale);
  }

  // zoom keeps what is at the pixel in its place.
  zoom(factor, px = this.width / 2, py = this.height / 2) {
    const before = this.scale;
    this.look(this.x, this.y, before * factor);
    const grown = this.scale / before - 1;
    this.pan((this.width / 2 - px) * grown, (this.height / 2 - py) * grown);
  }

  fit([west, south, east, north]) {
    const [bottom, top] = [this.project(south), this.project(north)];
    if (east < west) east += 360;
    const least = (this.bounds[2] - this.bounds[0]) / (this.plane ? 10000 : 36000);
    const scale = Math.min(this.width / Math.max(east - west, least), (this.height - 120) / Math.max(top - bottom, least));
    this.look((west + east) / 2, (bottom + top) / 2, 0.95 * scale);
    this.pan(0, -10);
  }

  // box returns what is in view as west, south, east, north. A view that
  // reaches the map's edge takes in the pole, which is drawn there.
  box() {
    let [west, north] = this.positionAt(0, 0);
    let [east, south] = this.positionAt(this.width, this.height);
    if (!this.plane) {
      if (this.width / this.scale > 359.9) [west, east] = [-180, 180];
      if (north > farthestLatitude) north = 90;
      if (south < -farthestLatitude) south = -90;
    }
    return [west, south, east, north];
  }

  distance([x1, y1], [x2, y2]) {
    if (this.plane) return Math.hypot(x2 - x1, y2 - y1);
    const haversine = (degrees) => Math.sin((degrees * radians) / 2) ** 2;
    const h = haversine(y2 - y1) + Math.cos(y1 * radians) * Math.cos(y2 * radians) * haversine(x2 - x1);
    return 2 * earthRadius * Math.asin(Math.sqrt(Math.min(h, 1)));
  }

  // travel returns the position at a distance and a bearing in radians.
  travel([x, y], distance, bearing) {
    if (this.plane) return [x + distance * Math.sin(bearing), y + distance * Math.cos(bearing)];
    const [arc, from] = [distance / earthRadius, y * radians];
    const sine = Math.sin(from) * Math.cos(arc) + Math.cos(from) * Math.sin(arc) * Math.cos(bearing);
    const east = Math.atan2(Math.sin(bearing) * Math.sin(arc) * Math.cos(from), Math.cos(arc) - Math.sin(from) * sine);
    return [x + east / radians, Math.asin(clamp(sine, -1, 1)) / radians];
  }

  // pixelLength returns the distance that a pixel in the middle stands for.
  pixelLength() {
    return (this.plane ? 1 : earthRadius * radians * Math.cos(this.unproject(this.y) * radians)) / this.scale;
  }
}

// roundBelow returns the greatest of 1, 2, 5, 10, 20... that is at most n.
export function roundBelow(n) {
  const power = 10 ** Math.floor(Math.log10(n));
  return power * ([5, 2].find((step) => step * power <= n) ?? 1);
}
