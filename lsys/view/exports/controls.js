// The view of the scene, and the mouse, fingers and keys that change the view. Lengths on the page are in CSS pixels.

const RADIANS_PER_PIXEL = Math.PI / 400;
const FILLED_SHARE = 0.44; // of the canvas, by half of the model, which leaves a margin
const LEAST_HALF_SIDE = 0.05; // a thinner model is fitted as if it had this size
const LEAST_ZOOM = 0.02;
const MOST_ZOOM = 1e4;
const CLICK_TOLERANCE = 5; // a pointer that travels this far is dragging
const MAIN_BUTTON = 0; // a value of `event.button`
const MAIN_BUTTON_MASK = 1; // a value of `event.buttons`
const ZOOM_PER_WHEEL_PIXEL = 0.002; // natural logarithms of the factor
const ZOOM_PER_WHEEL_LINE = 0.05;
const ARROW_DRAGS = {
  ArrowLeft: { right: -20, down: 0 },
  ArrowRight: { right: 20, down: 0 },
  ArrowUp: { right: 0, down: -20 },
  ArrowDown: { right: 0, down: 20 },
};
const KEY_ZOOM_FACTORS = { "+": 1.25, "=": 1.25, "-": 0.8 };

function dot(a, b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

function cross(a, b) {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

// Rotates a vector about an axis of unit length, by Rodrigues' formula.
function rotate(vector, axis, angle) {
  const cos = Math.cos(angle);
  const sin = Math.sin(angle);
  const across = cross(axis, vector);
  const along = dot(axis, vector);
  return vector.map((value, i) => value * cos + across[i] * sin + axis[i] * along * (1 - cos));
}

// An orthographic camera. `target` is the point of the scene that is at the centre of the canvas.
class OrbitView {
  constructor(canvas, scene) {
    this.canvas = canvas;
    this.scene = scene;
    this.reset();
  }

  reset() {
    this.axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]; // right, up and towards the eye
    this.target = [0, 0, 0];
    this.zoom = 1;
  }

  get centre() {
    return { x: this.canvas.clientWidth / 2, y: this.canvas.clientHeight / 2 };
  }

  get pixelsPerUnit() {
    const [halfWidth, halfHeight] = this.scene.extent.map(half => Math.max(half, LEAST_HALF_SIDE));
    const fitting = Math.min(this.canvas.clientWidth / halfWidth, this.canvas.clientHeight / halfHeight);
    return this.zoom * FILLED_SHARE * fitting;
  }

  // Where a point of the scene is on the canvas.
  pixelOf(point) {
    const [rightAxis, upAxis] = this.axes;
    const { centre, pixelsPerUnit } = this;
    const offset = this.target.map((value, i) => (point[i] - value) * pixelsPerUnit);
    return { x: centre.x + dot(rightAxis, offset), y: centre.y - dot(upAxis, offset) };
  }

  // Turns the scene for a drag. Sideways the scene turns about its own vertical, so that a plant stays upright.
  turn(right, down) {
    const { upright } = this.scene;
    const isUpsideDown = dot(this.axes[1], upright) < 0;
    const yaw = (isUpsideDown ? right : -right) * RADIANS_PER_PIXEL;
    const pitch = -down * RADIANS_PER_PIXEL;
    const [rightAxis, upAxis, towardsEye] = this.axes.map(axis => rotate(axis, upright, yaw));
    this.axes = [rightAxis, rotate(upAxis, rightAxis, pitch), rotate(towardsEye, rightAxis, pitch)];
  }

  // Moves the scene across the canvas.
  pan(right, down) {
    const [rightAxis, upAxis] = this.axes;
    const { pixelsPerUnit } = this;
    this.target = this.target.map((value, i) => value + (upAxis[i] * down - rightAxis[i] * right) / pixelsPerUnit);
  }

  // Zooms by a factor. What is at the pixel `fixed` stays there.
  zoomBy(factor, fixed = this.centre) {
    const right = fixed.x - this.centre.x;
    const down = fixed.y - this.centre.y;
    this.pan(-right, -down);
    this.zoom = Math.min(Math.max(this.zoom * factor, LEAST_ZOOM), MOST_ZOOM);
    this.pan(right, down);
  }
}

function pixelOfEvent(event) {
  return { x: event.clientX, y: event.clientY };
}

// The distance between two fingers. It is at least 1, so that it can be a divisor.
function fingerGap(one, other) {
  return Math.max(Math.hypot(one.x - other.x, one.y - other.y), 1);
}

// Changes a view as the user asks. It calls `onChange` after each change, and `onClick` with the pixel of a click.
class Controls {
  constructor(view, { onChange, onClick }) {
    this.view = view;
    this.onChange = onChange;
    this.onClick = onClick;
    this.pointers = new Map(); // the latest pixel of each pointer that is down, by its id
    this.travel = 0; // since the press; infinite if the press cannot become a click
  }

  listen() {
    const on = (name, handle) => this.view.canvas.addEventListener(name, handle, { passive: false });
    on("pointerdown", event => this.pointerDown(event));
    on("pointermove", event => this.pointerMove(event));
    on("pointerup", event => this.pointerUp(event));
    on("pointercancel", event => this.pointers.delete(event.pointerId));
    on("contextmenu", event => event.preventDefault());
    on("dblclick", () => this.doubleClick());
    on("wheel", event => this.wheel(event));
    window.addEventListener("keydown", event => this.keyDown(event));
  }

  pointerDown(event) {
    this.view.canvas.setPointerCapture(event.pointerId);
    const mayBeClick = this.pointers.size === 0 && event.button === MAIN_BUTTON;
    this.travel = mayBeClick ? 0 : Infinity;
    this.pointers.set(event.pointerId, pixelOfEvent(event));
  }

  pointerMove(event) {
    const from = this.pointers.get(event.pointerId);
    if (!from) {
      return;
    }
    const to = pixelOfEvent(event);
    const right = to.x - from.x;
    const down = to.y - from.y;
    this.pointers.set(event.pointerId, to);
    this.travel += Math.hypot(right, down);

    const otherFinger = this.otherPointer(event.pointerId);
    if (otherFinger) {
      const middle = { x: (to.x + otherFinger.x) / 2, y: (to.y + otherFinger.y) / 2 };
      this.view.pan(right / 2, down / 2); // as far as the middle has moved
      this.view.zoomBy(fingerGap(to, otherFinger) / fingerGap(from, otherFinger), middle);
    } else if (event.shiftKey || event.buttons > MAIN_BUTTON_MASK) {
      this.view.pan(right, down);
    } else {
      this.view.turn(right, down);
    }
    this.onChange();
  }

  // The pixel of another pointer that is down, or null.
  otherPointer(ownId) {
    for (const [id, pixel] of this.pointers) {
      if (id !== ownId) {
        return pixel;
      }
    }
    return null;
  }

  pointerUp(event) {
    const wasDown = this.pointers.delete(event.pointerId);
    if (wasDown && this.travel < CLICK_TOLERANCE) {
      this.onClick(pixelOfEvent(event));
    }
  }

  doubleClick() {
    this.view.reset();
    this.onChange();
  }

  wheel(event) {
    const isInFrame = window.parent !== window;
    if (isInFrame && !document.hasFocus()) {
      return; // the wheel scrolls a notebook until its picture is clicked
    }
    event.preventDefault();
    const rate = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? ZOOM_PER_WHEEL_PIXEL : ZOOM_PER_WHEEL_LINE;
    this.view.zoomBy(Math.exp(-event.deltaY * rate), pixelOfEvent(event));
    this.onChange();
  }

  keyDown(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) {
      return; // these are the browser's shortcuts
    }
    const drag = ARROW_DRAGS[event.key];
    const zoomFactor = KEY_ZOOM_FACTORS[event.key];
    if (drag && event.shiftKey) {
      this.view.pan(drag.right, drag.down);
    } else if (drag) {
      this.view.turn(drag.right, drag.down);
    } else if (zoomFactor) {
      this.view.zoomBy(zoomFactor);
    } else if (event.key === "r") {
      this.view.reset();
    } else {
      return;
    }
    event.preventDefault();
    this.onChange();
  }
}
