// Unpacks the scene, and keeps the picture, its labels and the selected module's fields up to date.
// page_description.py writes the description and the data that are read here.

const TYPED_ARRAYS = {
  int8: Int8Array,
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  float32: Float32Array,
  float64: Float64Array,
};
const LABEL_FONT_SIZE = 14; // CSS pixels
const SIGNIFICANT_DIGITS = 6;

function element(id) {
  return document.getElementById(id);
}

function showMessage(text) {
  element("answer").textContent = text;
}

// Decompresses the page's data. Returns a function that gives the typed array for an entry of the description.
async function unpackData() {
  const characters = atob(element("data").textContent);
  const compressed = new Uint8Array(characters.length);
  for (let i = 0; i < characters.length; i++) {
    compressed[i] = characters.charCodeAt(i);
  }
  const stream = new Response(compressed).body.pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(stream).arrayBuffer();
  return ([typeName, byteOffset, length]) => new TYPED_ARRAYS[typeName](buffer, byteOffset, length);
}

function formatNumber(value) {
  if (Number.isInteger(value)) {
    return String(value);
  }
  return String(Number(value.toPrecision(SIGNIFICANT_DIGITS))); // `Number` drops the zeros at the end
}

// The name and the fields of the module at a position in the string, one on each line.
function describeModule(modules, readArray, position) {
  const moduleRow = readArray(modules.positions).indexOf(position);
  const type = readArray(modules.types)[moduleRow];
  const name = modules.names[type];
  const prefix = `${name}.`;
  const lines = [`${name}, at position ${position} in the string`];
  for (const field of modules.fields) {
    const row = readArray(field.positions).indexOf(position);
    if (row >= 0) {
      const title = field.name.startsWith(prefix) ? field.name.slice(prefix.length) : field.name;
      const value = readArray(field.values)[row];
      lines.push(`${title} = ${formatNumber(value)}`);
    }
  }
  return lines.join("\n");
}

// Draws the labels on their own canvas, which lies over the picture.
function drawLabels(canvas, labels, readArray, view) {
  const { clientWidth, clientHeight } = canvas;
  const positions = readArray(labels.positions);
  const colours = readArray(labels.colours);
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, clientWidth, clientHeight);
  context.font = `bold ${LABEL_FONT_SIZE}px monospace`;
  labels.texts.forEach((text, row) => {
    const start = 3 * row;
    const { x, y } = view.pixelOf(positions.subarray(start, start + 3));
    const isOutside = x > clientWidth || y < 0 || y > clientHeight + LABEL_FONT_SIZE;
    if (!isOutside) {
      const [red, green, blue] = colours.subarray(start, start + 3);
      context.fillStyle = `rgb(${red},${green},${blue})`;
      context.fillText(text, x, y);
    }
  });
}

// Setting a canvas's size makes a new buffer, so the size is set only when it has changed.
function resizeCanvas(canvas, width, height) {
  if (canvas.width !== width || canvas.height !== height) {
    canvas.width = width;
    canvas.height = height;
  }
}

// The picture, its labels and the selected module.
class Viewer {
  constructor(scene, readArray) {
    this.scene = scene;
    this.readArray = readArray;
    this.canvas = element("picture");
    this.labelCanvas = element("labels");
    this.view = new OrbitView(this.canvas, scene);
    this.renderer = new Renderer(this.canvas, scene, readArray);
    this.selectedId = NO_MODULE;
    this.isDrawRequested = false;
  }

  listen() {
    const controls = new Controls(this.view, {
      onChange: () => this.requestDraw(),
      onClick: pixel => this.select(pixel),
    });
    controls.listen();
    new ResizeObserver(() => this.requestDraw()).observe(this.canvas);
    // A browser keeps only a few WebGL pictures, and a notebook may have more.
    this.canvas.addEventListener("webglcontextlost", () => {
      showMessage("The browser has put this picture away. Click to draw it again.");
      window.addEventListener("pointerup", () => location.reload());
    });
  }

  // Selects the module at a pixel, or none, and shows the module's fields.
  select({ x, y }) {
    this.selectedId = this.renderer.pick(this.view, x, y);
    if (this.selectedId === NO_MODULE) {
      showMessage("");
    } else {
      const position = this.selectedId - 1;
      showMessage(describeModule(this.scene.modules, this.readArray, position));
    }
    this.requestDraw();
  }

  // Draws once before the next frame, however many changes there are until then.
  requestDraw() {
    if (!this.isDrawRequested) {
      this.isDrawRequested = true;
      requestAnimationFrame(() => this.draw());
    }
  }

  draw() {
    this.isDrawRequested = false;
    const { clientWidth, clientHeight } = this.canvas;
    if (clientWidth === 0 || clientHeight === 0) {
      return; // the page is hidden
    }
    const width = Math.round(clientWidth * devicePixelRatio);
    const height = Math.round(clientHeight * devicePixelRatio);
    resizeCanvas(this.canvas, width, height);
    resizeCanvas(this.labelCanvas, width, height);
    this.renderer.draw(this.view, { selectedId: this.selectedId });
    drawLabels(this.labelCanvas, this.scene.labels, this.readArray, this.view);
  }
}

async function start() {
  try {
    const scene = JSON.parse(element("description").textContent);
    const readArray = await unpackData();
    const viewer = new Viewer(scene, readArray);
    viewer.listen();
    viewer.draw();
  } catch (error) {
    showMessage(`This picture cannot be drawn: ${error.message}`);
  } finally {
    document.body.setAttribute("aria-busy", "false");
  }
}

start();
