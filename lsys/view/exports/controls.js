// Where the scene is seen from, and the mouse, fingers and keys that change it.
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

// Rodrigues' formula, for a unit axis.
function rotated(vector, axis, angle) {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return vector.map((value, i) => {
    const [j, k] = [(i + 1) % 3, (i + 2) % 3];
    return value * cos + (axis[j] * vector[k] - axis[k] * vector[j]) * sin + axis[i] * dot(axis, vector) * (1 - cos);
  });
}

class View {
  constructor(canvas, scene) {
    Object.assign(this, { canvas, scene });
    this.reset();
  }

  // The axes are right, up and towards the eye.
  reset() {
    Object.assign(this, { axes: [[1, 0, 0], [0, 1, 0], [0, 0, 1]], target: [0, 0, 0], zoom: 1 });
  }

  get pixelsPerUnit() {
    const [across, up] = this.scene.extent.map(half => Math.max(half, 0.05));
    return this.zoom * 0.44 * Math.min(this.canvas.clientWidth / across, this.canvas.clientHeight / up);
  }

  pixelOf(point) {
    const offset = this.target.map((value, i) => (point[i] - value) * this.pixelsPerUnit);
    const { clientWidth, clientHeight } = this.canvas;
    return [clientWidth / 2 + dot(this.axes[0], offset), clientHeight / 2 - dot(this.axes[1], offset)];
  }

  // Movements are in pixels. Sideways the scene turns about its own vertical, so that a plant stays upright.
  turn(right, down) {
    const { upright } = this.scene, perPixel = Math.PI / 400, sense = dot(this.axes[1], upright) < 0 ? -1 : 1;
    this.axes = this.axes.map(axis => rotated(axis, upright, -right * perPixel * sense));
    const [level] = this.axes;
    this.axes = [level, ...this.axes.slice(1).map(axis => rotated(axis, level, -down * perPixel))];
  }

  move(right, down) {
    const [across, up] = this.axes;
    this.target = this.target.map((value, i) => value + (up[i] * down - across[i] * right) / this.pixelsPerUnit);
  }

  // What is at (x, y) stays there.
  magnify(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    const [right, down] = [x - this.canvas.clientWidth / 2, y - this.canvas.clientHeight / 2];
    this.move(-right, -down);
    this.zoom = Math.min(Math.max(this.zoom * factor, 0.02), 1e4);
    this.move(right, down);
  }
}

function listen(canvas, view, changed, clicked) {
  const pointers = new Map();
  let travel = 0;
  const on = (name, handle) => canvas.addEventListener(name, handle, { passive: false });
  on("pointerdown", event => {
    canvas.setPointerCapture(event.pointerId);
    travel = pointers.size || event.button ? Infinity : 0;
    pointers.set(event.pointerId, [event.clientX, event.clientY]);
  });
  on("pointermove", event => {
    if (!pointers.has(event.pointerId)) return;
    const [x, y] = pointers.get(event.pointerId), [right, down] = [event.clientX - x, event.clientY - y];
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, [event.clientX, event.clientY]);
    travel += Math.hypot(right, down);
    if (other) {
      const gap = (x, y) => Math.max(Math.hypot(x - other[0], y - other[1]), 1);
      view.move(right / 2, down / 2);
      const middle = [(event.clientX + other[0]) / 2, (event.clientY + other[1]) / 2];
      view.magnify(gap(event.clientX, event.clientY) / gap(x, y), ...middle);
    } else if (event.shiftKey || event.buttons > 1) view.move(right, down);
    else view.turn(right, down);
    changed();
  });
  on("pointerup", event => {
    if (pointers.delete(event.pointerId) && travel < 5) clicked(event.clientX, event.clientY);
  });
  on("pointercancel", event => pointers.delete(event.pointerId));
  on("contextmenu", event => event.preventDefault());
  on("dblclick", () => {
    view.reset();
    changed();
  });
  on("wheel", event => {
    if (window.parent !== window && !document.hasFocus()) return; // a notebook scrolls until its picture is clicked
    event.preventDefault();
    view.magnify(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.clientX, event.clientY);
    changed();
  });
  window.addEventListener("keydown", event => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const step = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] }[event.key];
    const factor = { "+": 1.25, "=": 1.25, "-": 0.8 }[event.key];
    if (step) view[event.shiftKey ? "move" : "turn"](...step);
    else if (factor) view.magnify(factor);
    else if (event.key === "r") view.reset();
    else return;
    event.preventDefault();
    changed();
  });
}
