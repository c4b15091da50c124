// Draws the scene with WebGL 2, and finds the module at a pixel.

// A module's id is its position in the string plus 1, so that 0 can mean no module.
const NO_MODULE = 0;
const PICK_RADIUS = 5; // CSS pixels
const DEPTH_BIAS = 1e-3; // between the first shape and the last, in the scene's units
const VERTICES_PER_LINE = 4;

// How WebGL reads each array of a batch. The names are those of the inputs of vertex.glsl.
function attributeLayouts(gl) {
  return {
    position: { size: 3, type: gl.FLOAT },
    normal: { size: 3, type: gl.BYTE, isNormalised: true },
    uv: { size: 2, type: gl.FLOAT },
    owner: { size: 1, type: gl.UNSIGNED_INT, isInteger: true },
    front: { size: 4, type: gl.UNSIGNED_BYTE, isNormalised: true },
    back: { size: 4, type: gl.UNSIGNED_BYTE, isNormalised: true },
    lateness: { size: 1, type: gl.UNSIGNED_SHORT, isNormalised: true },
    width: { size: 1, type: gl.UNSIGNED_BYTE },
  };
}

function buildProgram(gl, vertexSource, fragmentSource) {
  const program = gl.createProgram();
  const attachShader = (kind, source) => {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  };
  attachShader(gl.VERTEX_SHADER, vertexSource);
  attachShader(gl.FRAGMENT_SHADER, fragmentSource);
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS)) {
    throw new Error(gl.getProgramInfoLog(program));
  }
  return program;
}

// Of a square of module ids, the id that is nearest to the centre; or NO_MODULE.
function nearestModule(ids, radius) {
  const side = 2 * radius + 1;
  let nearest = NO_MODULE;
  let leastDistance = Infinity;
  ids.forEach((id, index) => {
    const column = index % side;
    const row = Math.floor(index / side);
    const distance = Math.hypot(column - radius, row - radius);
    if (id !== NO_MODULE && distance < leastDistance) {
      nearest = id;
      leastDistance = distance;
    }
  });
  return nearest;
}

// Holds a scene's arrays and textures on the graphics device, and draws them.
class Renderer {
  // `scene` is the description. `readArray` gives the typed array that an entry of the description stands for.
  constructor(canvas, scene, readArray) {
    const gl = canvas.getContext("webgl2");
    if (!gl) {
      throw new Error("this browser has no WebGL 2, or it is turned off");
    }
    this.gl = gl;
    this.scene = scene;
    this.readArray = readArray;

    const [vertexSource, fragmentSource] = scene.shaders;
    this.program = buildProgram(gl, vertexSource, fragmentSource);
    gl.useProgram(this.program);

    this.images = new Map(); // by the texture's number
    for (const [number, texture] of Object.entries(scene.textures)) {
      this.images.set(Number(number), this.uploadTexture(texture));
    }
    this.batches = scene.batches.map(batch => this.uploadBatch(batch));

    this.pickFramebuffer = gl.createFramebuffer();
    this.pickBuffers = [
      { buffer: gl.createRenderbuffer(), format: gl.RGBA8, attachment: gl.COLOR_ATTACHMENT0 },
      { buffer: gl.createRenderbuffer(), format: gl.DEPTH_COMPONENT24, attachment: gl.DEPTH_ATTACHMENT },
    ];
    if (gl.getError() === gl.OUT_OF_MEMORY) {
      throw new Error("it is too large for this device");
    }
  }

  uploadTexture(texture) {
    const { gl } = this;
    const [width, height] = texture.size;
    const pixels = this.readArray(texture.pixels);
    const mipmapLevel = 0;
    const border = 0;
    const image = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, image);
    gl.texImage2D(gl.TEXTURE_2D, mipmapLevel, gl.RGBA, width, height, border, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
    gl.generateMipmap(gl.TEXTURE_2D);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, texture.isSmooth ? gl.LINEAR : gl.NEAREST);
    return image;
  }

  // Uploads a batch's arrays. Returns the batch with what `drawBatch` needs; `count` is of lines, or of corners.
  uploadBatch(batch) {
    const { gl } = this;
    const { arrays } = batch;
    const isLine = !arrays.cells;
    const vertexArray = gl.createVertexArray();
    gl.bindVertexArray(vertexArray);
    for (const [name, layout] of Object.entries(attributeLayouts(gl))) {
      if (arrays[name]) {
        this.uploadAttribute(name, this.readArray(arrays[name]), layout, isLine);
      }
    }
    let count;
    if (isLine) {
      const pointCount = this.readArray(arrays.width).length;
      count = pointCount / 2;
    } else {
      const corners = this.readArray(arrays.cells);
      this.uploadBuffer(gl.ELEMENT_ARRAY_BUFFER, corners);
      count = corners.length;
    }
    return { ...batch, vertexArray, isLine, count };
  }

  uploadBuffer(kind, values) {
    const { gl } = this;
    gl.bindBuffer(kind, gl.createBuffer());
    gl.bufferData(kind, values, gl.STATIC_DRAW);
  }

  // Each pair of points is one instance of a line. The line takes its values from the first point of the pair.
  uploadAttribute(name, values, layout, isLine) {
    this.uploadBuffer(this.gl.ARRAY_BUFFER, values);
    const bytesPerPoint = layout.size * values.BYTES_PER_ELEMENT;
    const stride = isLine ? 2 * bytesPerPoint : bytesPerPoint;
    this.bindAttribute(name, layout, { stride, offset: 0, isPerInstance: isLine });
    if (isLine && name === "position") {
      this.bindAttribute("lineEnd", layout, { stride, offset: bytesPerPoint, isPerInstance: true });
    }
  }

  // Makes an input of the vertex shader read from the buffer that was uploaded last.
  bindAttribute(name, { size, type, isNormalised = false, isInteger = false }, { stride, offset, isPerInstance }) {
    const { gl } = this;
    const index = gl.getAttribLocation(this.program, name);
    gl.enableVertexAttribArray(index);
    if (isInteger) {
      gl.vertexAttribIPointer(index, size, type, stride, offset);
    } else {
      gl.vertexAttribPointer(index, size, type, isNormalised, stride, offset);
    }
    gl.vertexAttribDivisor(index, isPerInstance ? 1 : 0);
  }

  uniform(name) {
    return this.gl.getUniformLocation(this.program, name);
  }

  // Draws the scene, and highlights the selected module. With `isPicking` it draws module ids in place of colours.
  draw(view, { selectedId = NO_MODULE, isPicking = false }) {
    const { gl } = this;
    gl.viewport(0, 0, gl.canvas.width, gl.canvas.height);
    gl.depthMask(true);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.enable(gl.DEPTH_TEST);
    gl.depthFunc(gl.LEQUAL);
    gl.disable(gl.DITHER); // dithering would change the ids
    gl.blendFuncSeparate(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA, gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    this.setProjection(view);
    gl.uniform1ui(this.uniform("selectedId"), selectedId);
    for (const batch of this.batches) {
      this.drawBatch(batch, isPicking);
    }
  }

  // The projection is orthographic. Clip space runs from -1 to 1 along each axis.
  setProjection(view) {
    const { gl, scene } = this;
    const width = gl.canvas.clientWidth;
    const height = gl.canvas.clientHeight;
    const { pixelsPerUnit } = view;
    const farthest = 2 * scene.reach + Math.hypot(...view.target); // no point is farther from the target
    const bias = scene.firstWins ? DEPTH_BIAS : -DEPTH_BIAS;
    const isRowMajor = true;
    gl.uniformMatrix3fv(this.uniform("rotation"), isRowMajor, view.axes.flat());
    gl.uniform3fv(this.uniform("target"), view.target);
    gl.uniform3f(this.uniform("scale"), 2 * pixelsPerUnit / width, 2 * pixelsPerUnit / height, -1 / farthest);
    gl.uniform2f(this.uniform("pixelSize"), 2 / width, 2 / height);
    gl.uniform1f(this.uniform("depthBias"), bias / farthest);
  }

  drawBatch(batch, isPicking) {
    const { gl, scene } = this;
    const { isLine } = batch;
    const texture = scene.textures[batch.texture];
    const flags = {
      isLine,
      isPicking,
      isLit: scene.isLit && !isLine,
      isRound: batch.isRound,
      isTextured: Boolean(texture),
      isDecal: texture?.isDecal,
      isCutOut: texture?.isCutOut,
    };
    for (const [name, flag] of Object.entries(flags)) {
      gl.uniform1i(this.uniform(name), flag ? 1 : 0);
    }
    gl.bindTexture(gl.TEXTURE_2D, this.images.get(batch.texture) ?? null);

    const isBlended = batch.isClear && !isPicking;
    if (isBlended) {
      gl.enable(gl.BLEND);
    } else {
      gl.disable(gl.BLEND);
    }
    gl.depthMask(!isBlended); // a translucent shape must not hide what is drawn behind it later

    gl.bindVertexArray(batch.vertexArray);
    if (isLine) {
      gl.frontFace(gl.CW); // the order in which vertex.glsl makes a line's corners
      gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, VERTICES_PER_LINE, batch.count);
    } else {
      gl.frontFace(gl.CCW);
      gl.drawElements(gl.TRIANGLES, batch.count, gl.UNSIGNED_INT, 0);
    }
  }

  // The id of the module that is drawn nearest to a point of the page, within a few pixels; or NO_MODULE.
  pick(view, x, y) {
    const { gl } = this;
    const { canvas } = gl;
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.pickFramebuffer);
    for (const { buffer, format, attachment } of this.pickBuffers) {
      gl.bindRenderbuffer(gl.RENDERBUFFER, buffer);
      gl.renderbufferStorage(gl.RENDERBUFFER, format, canvas.width, canvas.height);
      gl.framebufferRenderbuffer(gl.FRAMEBUFFER, attachment, gl.RENDERBUFFER, buffer);
    }
    this.draw(view, { isPicking: true });

    const pixelRatio = canvas.width / canvas.clientWidth;
    const column = Math.floor(x * pixelRatio);
    const row = canvas.height - 1 - Math.floor(y * pixelRatio); // WebGL counts rows from the bottom
    const radius = Math.ceil(PICK_RADIUS * pixelRatio);
    const side = 2 * radius + 1;
    const ids = new Uint32Array(side * side);
    gl.readPixels(column - radius, row - radius, side, side, gl.RGBA, gl.UNSIGNED_BYTE, new Uint8Array(ids.buffer));
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    return nearestModule(ids, radius);
  }
}
