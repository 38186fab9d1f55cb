// Pointers, the wheel and keys: moving the camera, and drawing regions.

const clickSlack = 4; // pixels that a click may slip
const closeRadius = 10; // pixels around a corner in which a click ends a polygon

export const hints = {
  box: "Drag a box to ask who is in it",
  circle: "Drag from the middle of a circle to its edge",
  polygon: "Click each corner, then the first one again",
};

// Gestures tells its listener of moved(), sketched(region), drawn(region) and
// clicked(x, y).
export class Gestures {
  #tool = "pan";
  #pointers = new Map(); // the last pixel of each that is down
  #press; // the pixel where the first went down, and whether it has been dragged
  #corners = [];

  constructor(canvas, camera, listener) {
    Object.assign(this, { camera, listener });
    canvas.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      canvas.setPointerCapture(event.pointerId);
      this.#pointers.set(event.pointerId, [event.clientX, event.clientY]);
      this.#press = { pixel: [event.clientX, event.clientY], dragged: this.#pointers.size > 1 };
    });
    canvas.addEventListener("pointermove", (event) => this.#move(event.pointerId, [event.clientX, event.clientY]));
    canvas.addEventListener("pointerup", (event) => this.#release(event.pointerId, [event.clientX, event.clientY]));
    canvas.addEventListener("pointercancel", (event) => this.#pointers.delete(event.pointerId));
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      camera.zoom(2 ** (-event.deltaY / (event.deltaMode ? 12 : 300)), event.clientX, event.clientY);
      listener.moved();
    }, { passive: false });
    canvas.addEventListener("keydown", (event) => this.#key(event));
  }

  use(tool) {
    this.#tool = tool;
    this.#corners = [];
    this.listener.sketched(undefined);
  }

  #key({ key, ctrlKey, metaKey }) {
    const step = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] }[key];
    const factor = { "+": 2, "=": 2, "-": 0.5 }[key];
    if (ctrlKey || metaKey || !(step || factor)) return;
    if (step) this.camera.pan(...step);
    else this.camera.zoom(factor);
    this.listener.moved();
  }

  #move(pointer, pixel) {
    const last = this.#pointers.get(pointer);
    if (!last) {
      if (this.#corners.length > 0) this.listener.sketched(polygonOf([...this.#corners, this.camera.positionAt(...pixel)]));
      return;
    }
    if (!(this.#press.dragged ||= apart(pixel, this.#press.pixel) > clickSlack)) return;
    this.#pointers.set(pointer, pixel);
    const other = [...this.#pointers].find(([id]) => id !== pointer)?.[1];
    if (other) {
      this.camera.zoom((apart(pixel, other) + 1) / (apart(last, other) + 1), ...other);
    } else if (this.#dragDraws()) {
      this.listener.sketched(this.#dragged(pixel));
      return;
    } else {
      this.camera.pan(pixel[0] - last[0], pixel[1] - last[1]);
    }
    this.listener.moved();
  }

  #release(pointer, pixel) {
    if (!this.#pointers.delete(pointer) || this.#pointers.size > 0) return;
    if (this.#press.dragged) {
      if (this.#dragDraws()) this.listener.drawn(this.#dragged(pixel));
    } else if (this.#tool === "polygon") {
      this.#addCorner(pixel);
    } else {
      this.listener.clicked(...pixel);
    }
  }

  #dragDraws() {
    return this.#tool === "box" || this.#tool === "circle";
  }

  #dragged([x, y]) {
    const { camera } = this;
    const [x0, y0] = this.#press.pixel;
    if (this.#tool === "box") {
      return { box: [...camera.positionAt(Math.min(x, x0), Math.max(y, y0)), ...camera.positionAt(Math.max(x, x0), Math.min(y, y0))] };
    }
    const middle = camera.positionAt(x0, y0);
    return { circle: [...middle, camera.distance(middle, camera.positionAt(x, y))] };
  }

  #addCorner(pixel) {
    const { camera } = this;
    const corners = this.#corners;
    const isHit = (corner) => corner && apart(pixel, [camera.screenX(corner[0]), camera.screenY(corner[1])]) < closeRadius;
    if (!isHit(corners[0]) && !isHit(corners.at(-1))) {
      corners.push(camera.positionAt(...pixel));
      this.listener.sketched(polygonOf(corners));
    } else if (corners.length >= 3) {
      this.listener.drawn(polygonOf(corners));
    }
  }
}

const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

const polygonOf = (corners) => ({ polygon: { type: "MultiPolygon", coordinates: [[[...corners, corners[0]]]] } });
