// Unpacks the scene, and keeps the picture, its labels and the chosen module's fields up to date.
const element = id => document.getElementById(id);
const ARRAYS = {
  int8: Int8Array, uint8: Uint8Array, uint16: Uint16Array, uint32: Uint32Array,
  float32: Float32Array, float64: Float64Array,
};

async function unpacked() {
  const text = atob(element("data").textContent), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(stream).arrayBuffer();
  return ([type, start, length]) => new ARRAYS[type](buffer, start, length);
}

function describe(modules, array, position) {
  const name = modules.names[array(modules.types)[array(modules.positions).indexOf(position)]];
  const lines = [`${name}, at position ${position} in the string`];
  for (const field of modules.fields) {
    const row = array(field.positions).indexOf(position), value = array(field.values)[row];
    if (row < 0) continue;
    const title = field.name.startsWith(`${name}.`) ? field.name.slice(name.length + 1) : field.name;
    lines.push(`${title} = ${Number.isInteger(value) ? value : +value.toPrecision(6)}`);
  }
  return lines.join("\n");
}

function writeLabels(labels, array, view) {
  const canvas = element("labels"), pen = canvas.getContext("2d"), { clientWidth, clientHeight } = canvas;
  const positions = array(labels.positions), colours = array(labels.colours);
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, clientWidth, clientHeight);
  pen.font = "bold 14px monospace";
  labels.texts.forEach((text, row) => {
    const [x, y] = view.pixelOf(positions.subarray(3 * row));
    if (x > clientWidth || y < 0 || y > clientHeight + 14) return;
    pen.fillStyle = `rgb(${colours.subarray(3 * row, 3 * row + 3).join()})`;
    pen.fillText(text, x, y);
  });
}

async function start() {
  const scene = JSON.parse(element("description").textContent), array = await unpacked();
  const canvas = element("picture"), view = new View(canvas, scene);
  const painter = new Painter(canvas, scene, array);
  let chosen = 0, isDue = false;
  const draw = () => {
    isDue = false;
    if (!canvas.clientWidth || !canvas.clientHeight) return;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map(side => Math.round(side * devicePixelRatio));
    for (const layer of [canvas, element("labels")]) {
      if (layer.width !== width || layer.height !== height) Object.assign(layer, { width, height });
    }
    painter.draw(view, chosen);
    writeLabels(scene.labels, array, view);
  };
  const changed = () => {
    if (!isDue) requestAnimationFrame(draw);
    isDue = true;
  };
  listen(canvas, view, changed, (x, y) => {
    chosen = painter.pick(view, x, y);
    element("answer").textContent = chosen ? describe(scene.modules, array, chosen - 1) : "";
    changed();
  });
  new ResizeObserver(changed).observe(canvas);
  // A browser keeps only so many WebGL pictures, and a notebook may have more.
  canvas.addEventListener("webglcontextlost", () => {
    element("answer").textContent = "The browser has put this picture away. Click to draw it again.";
    window.addEventListener("pointerup", () => location.reload());
  });
  draw();
}

start()
  .catch(fault => { element("answer").textContent = `This picture cannot be drawn: ${fault.message}`; })
  .finally(() => document.body.setAttribute("aria-busy", "false"));
