// Draws the scene with WebGL 2, and finds the module at a pixel.
class Painter {
  // `array` gives the typed array that an entry of the scene's description stands for.
  constructor(canvas, scene, array) {
    const gl = canvas.getContext("webgl2");
    if (!gl) throw new Error("this browser has no WebGL 2, or it is turned off");
    Object.assign(this, { gl, scene, array, program: gl.createProgram() });
    [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].forEach((kind, index) => {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, scene.shaders[index]);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    });
    gl.linkProgram(this.program);
    if (!gl.getProgramParameter(this.program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(this.program));
    gl.useProgram(this.program);
    this.images = new Map(Object.entries(scene.textures).map(([number, texture]) => [+number, this.image(texture)]));
    this.batches = scene.batches.map(batch => this.uploaded(batch));
    this.picker = gl.createFramebuffer();
    const pixel = gl.createRenderbuffer(), depth = gl.createRenderbuffer();
    this.layers = [[pixel, gl.RGBA8, gl.COLOR_ATTACHMENT0], [depth, gl.DEPTH_COMPONENT24, gl.DEPTH_ATTACHMENT]];
    if (gl.getError() === gl.OUT_OF_MEMORY) throw new Error("it is too large for this device");
  }

  image(texture) {
    const { gl } = this, image = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, image);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, ...texture.size, 0, gl.RGBA, gl.UNSIGNED_BYTE, this.array(texture.pixels));
    gl.generateMipmap(gl.TEXTURE_2D);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, texture.isSmooth ? gl.LINEAR : gl.NEAREST);
    return image;
  }

  uploaded(batch) {
    const { gl } = this, { arrays } = batch, isLine = !arrays.cells, vertices = gl.createVertexArray();
    gl.bindVertexArray(vertices);
    const upload = (kind, entry) => {
      const values = this.array(entry);
      gl.bindBuffer(kind, gl.createBuffer());
      gl.bufferData(kind, values, gl.STATIC_DRAW);
      return values.BYTES_PER_ELEMENT;
    };
    const layouts = {
      position: [3, gl.FLOAT], normal: [3, gl.BYTE, true], uv: [2, gl.FLOAT], owner: [1, gl.UNSIGNED_INT],
      front: [4, gl.UNSIGNED_BYTE, true], back: [4, gl.UNSIGNED_BYTE, true],
      lateness: [1, gl.UNSIGNED_SHORT, true], width: [1, gl.UNSIGNED_BYTE],
    };
    for (const [name, [size, type, isShare = false]] of Object.entries(layouts)) {
      if (!arrays[name]) continue;
      const bytes = size * upload(gl.ARRAY_BUFFER, arrays[name]), stride = isLine ? 2 * bytes : bytes;
      (isLine && name === "position" ? [name, "end"] : [name]).forEach((attribute, index) => {
        const at = gl.getAttribLocation(this.program, attribute);
        gl.enableVertexAttribArray(at);
        if (name === "owner") gl.vertexAttribIPointer(at, size, type, stride, 0);
        else gl.vertexAttribPointer(at, size, type, isShare, stride, index * bytes);
        gl.vertexAttribDivisor(at, +isLine);
      });
    }
    if (!isLine) upload(gl.ELEMENT_ARRAY_BUFFER, arrays.cells);
    return { ...batch, vertices, isLine, count: isLine ? arrays.width[2] / 2 : arrays.cells[2] };
  }

  // `chosen` is 1 more than the position of the module to mark, or 0.
  draw(view, chosen, isPicking = false) {
    const { gl, scene } = this, { canvas } = gl, at = name => gl.getUniformLocation(this.program, name);
    const [width, height] = [canvas.clientWidth, canvas.clientHeight], perUnit = view.pixelsPerUnit;
    const depth = 2 * scene.reach + Math.hypot(...view.target);
    gl.viewport(0, 0, canvas.width, canvas.height);
    gl.depthMask(true);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.enable(gl.DEPTH_TEST);
    gl.depthFunc(gl.LEQUAL);
    gl.disable(gl.DITHER);
    gl.blendFuncSeparate(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA, gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    gl.uniformMatrix3fv(at("turn"), true, view.axes.flat());
    gl.uniform3fv(at("target"), view.target);
    gl.uniform3f(at("scale"), 2 * perUnit / width, 2 * perUnit / height, -1 / depth);
    gl.uniform2f(at("pixel"), 2 / width, 2 / height);
    gl.uniform1f(at("nudge"), (scene.firstWins ? 1e-3 : -1e-3) / depth); // settles which of two coincident shapes shows
    gl.uniform1ui(at("chosen"), chosen);
    for (const batch of this.batches) {
      const texture = scene.textures[batch.texture], blends = batch.isClear && !isPicking, { isLine } = batch;
      const flags = {
        isLine, isPicking, isLit: scene.isLit && !isLine, isRound: batch.isRound,
        isTextured: texture, isDecal: texture?.isDecal, isCutOut: texture?.isCutOut,
      };
      for (const [name, flag] of Object.entries(flags)) gl.uniform1i(at(name), flag ? 1 : 0);
      gl.bindTexture(gl.TEXTURE_2D, this.images.get(batch.texture) ?? null);
      gl[blends ? "enable" : "disable"](gl.BLEND);
      gl.depthMask(!blends);
      gl.frontFace(isLine ? gl.CW : gl.CCW);
      gl.bindVertexArray(batch.vertices);
      if (isLine) gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, 4, batch.count);
      else gl.drawElements(gl.TRIANGLES, batch.count, gl.UNSIGNED_INT, 0);
    }
  }

  // 1 more than the position of the module drawn nearest to a point of the page, within a few pixels; or 0.
  pick(view, x, y) {
    const { gl } = this, { canvas } = gl, ratio = canvas.width / canvas.clientWidth;
    const reach = Math.ceil(5 * ratio), side = 2 * reach + 1, bytes = new Uint8Array(4 * side * side);
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.picker);
    for (const [layer, format, role] of this.layers) {
      gl.bindRenderbuffer(gl.RENDERBUFFER, layer);
      gl.renderbufferStorage(gl.RENDERBUFFER, format, canvas.width, canvas.height);
      gl.framebufferRenderbuffer(gl.FRAMEBUFFER, role, gl.RENDERBUFFER, layer);
    }
    this.draw(view, 0, true);
    const [left, bottom] = [Math.floor(x * ratio) - reach, canvas.height - 1 - Math.floor(y * ratio) - reach];
    gl.readPixels(left, bottom, side, side, gl.RGBA, gl.UNSIGNED_BYTE, bytes);
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    let found = 0, least = Infinity;
    new Uint32Array(bytes.buffer).forEach((module, index) => {
      const distance = Math.hypot(index % side - reach, Math.floor(index / side) - reach);
      if (module && distance < least) [found, least] = [module, distance];
    });
    return found;
  }
}
