#version 300 es
// A line is an instance of four vertices, as WebGL's own lines are one pixel wide.
in vec3 position, end, normal;
in vec4 front, back;
in vec2 uv;
in float lateness, width;
in uint owner;
uniform mat3 turn;
uniform vec3 target, scale;
uniform vec2 pixel;
uniform float nudge;
uniform bool isLine;
out vec3 facing;
out vec4 frontColour, backColour;
out vec2 place;
flat out uint module;

vec3 projected(vec3 point) {
  return turn * (point - target) * scale;
}

void main() {
  vec3 at = projected(position);
  if (isLine) {
    vec3 other = projected(end);
    vec2 along = (other.xy - at.xy) / pixel;
    along = length(along) > 0.0 ? normalize(along) : vec2(1, 0);
    vec2 corner = vec2(gl_VertexID / 2, gl_VertexID % 2) - 0.5;
    at = corner.x < 0.0 ? at : other;
    at.xy += (along * corner.x + vec2(-along.y, along.x) * corner.y) * width * pixel;
  }
  gl_Position = vec4(at.xy, at.z + nudge * lateness, 1);
  facing = turn * normal;
  frontColour = front;
  backColour = back;
  place = uv;
  module = owner;
}
