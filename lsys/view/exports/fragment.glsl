#version 300 es
precision highp float;
precision highp int;
in vec3 facing;
in vec4 frontColour, backColour;
in vec2 place;
flat in uint module;
uniform sampler2D image;
uniform bool isLit, isRound, isPicking, isTextured, isDecal, isCutOut;
uniform uint chosen;
out vec4 colour;

// A sun and a weak light from the side, both fixed to the eye. Thin shapes let light through.
float light(vec3 normal) {
  vec2 lamps = vec2(dot(normal, normalize(vec3(-0.5, 0.75, 0.65))), dot(normal, normalize(vec3(0.8, 0, 0.5))));
  lamps = max(lamps, (isRound ? 0.25 : 0.7) * -lamps);
  return (isRound ? 0.52 + 0.56 * lamps.x : 0.68 + 0.4 * lamps.x) + 0.14 * lamps.y;
}

void main() {
  colour = gl_FrontFacing ? frontColour : backColour;
  if (isLit && length(facing) > 0.0) colour.rgb *= light(normalize(gl_FrontFacing ? facing : -facing));
  if (isTextured) {
    vec4 texel = texture(image, place);
    if (isCutOut) texel.a = step(0.5, texel.a);
    colour = texel * vec4(isDecal ? vec3(1) : colour.rgb, colour.a);
  }
  if (colour.a == 0.0) discard;
  if (module == chosen && chosen != 0u) colour.rgb = mix(colour.rgb, vec3(1, 0.1, 0.8), 0.6);
  if (isPicking) colour = vec4(uvec4(module, module >> 8, module >> 16, module >> 24) & 255u) / 255.0;
}
