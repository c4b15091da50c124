#version 300 es
// Colours a pixel. When picking, it writes the id of the pixel's module in place of a colour.
precision highp float;
precision highp int;

in vec3 eyeNormal;
in vec4 frontColour;
in vec4 backColour;
in vec2 textureCoordinates;
flat in uint moduleId;

uniform sampler2D image;
uniform bool isLit; // otherwise the colours already include the light
uniform bool isRound; // a tube or a closed shape, and not a thin one such as a leaf
uniform bool isPicking;
uniform bool isTextured;
uniform bool isDecal; // the texture replaces the colour
uniform bool isCutOut; // each texel is either opaque or a hole
uniform uint selectedId;

out vec4 colour;

// A sun and a weak light from the side. Both are fixed to the eye.
const vec3 TO_SUN = normalize(vec3(-0.5, 0.75, 0.65));
const vec3 TO_FILL_LIGHT = normalize(vec3(0.8, 0, 0.5));
const float FILL_INTENSITY = 0.14;
const vec3 HIGHLIGHT_COLOUR = vec3(1, 0.1, 0.8);
const float HIGHLIGHT_SHARE = 0.6;
const uint NO_MODULE = 0u;

// The share of a light that a surface shows. Some light comes through from behind, and more if the shape is thin.
float exposure(vec3 normal, vec3 toLight) {
  float translucency = isRound ? 0.25 : 0.7;
  float cosine = dot(normal, toLight);
  return max(cosine, translucency * -cosine);
}

float brightness(vec3 normal) {
  float ambient = isRound ? 0.52 : 0.68;
  float sunIntensity = isRound ? 0.56 : 0.4;
  return ambient + sunIntensity * exposure(normal, TO_SUN) + FILL_INTENSITY * exposure(normal, TO_FILL_LIGHT);
}

vec4 applyTexture(vec4 base) {
  vec4 texel = texture(image, textureCoordinates);
  if (isCutOut) {
    texel.a = step(0.5, texel.a);
  }
  vec3 tint = isDecal ? vec3(1) : base.rgb;
  return texel * vec4(tint, base.a);
}

// The four bytes of an id as a colour, with the lowest byte in red.
vec4 encodeId(uint id) {
  uvec4 bytes = uvec4(id, id >> 8, id >> 16, id >> 24) & 255u;
  return vec4(bytes) / 255.0;
}

void main() {
  colour = gl_FrontFacing ? frontColour : backColour;
  if (isLit && length(eyeNormal) > 0.0) {
    vec3 visibleNormal = gl_FrontFacing ? eyeNormal : -eyeNormal;
    colour.rgb *= brightness(normalize(visibleNormal));
  }
  if (isTextured) {
    colour = applyTexture(colour);
  }
  if (colour.a == 0.0) {
    discard;
  }
  if (moduleId == selectedId && selectedId != NO_MODULE) {
    colour.rgb = mix(colour.rgb, HIGHLIGHT_COLOUR, HIGHLIGHT_SHARE);
  }
  if (isPicking) {
    colour = encodeId(moduleId);
  }
}
