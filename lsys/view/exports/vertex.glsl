#version 300 es
// Places a vertex on the screen. WebGL's own lines are one pixel wide, so a line is an instance of four vertices.

// The arrays of a batch, which page_description.py packs.
in vec3 position;
in vec3 lineEnd; // the next position, for a line
in vec3 normal;
in vec4 front; // the colour of each side
in vec4 back;
in vec2 uv;
in float lateness; // 0 for the first shape that the turtle drew, and 1 for the last
in float width; // of a line, in pixels
in uint owner; // the id of the module that drew the shape

uniform mat3 rotation; // from the scene's axes to the eye's
uniform vec3 target; // the point at the centre of the picture
uniform vec3 scale; // from the eye's axes to clip space
uniform vec2 pixelSize; // in clip space
uniform float depthBias; // decides which of two coincident shapes shows
uniform bool isLine;

out vec3 eyeNormal;
out vec4 frontColour;
out vec4 backColour;
out vec2 textureCoordinates;
flat out uint moduleId;

vec3 toClipSpace(vec3 point) {
  return rotation * (point - target) * scale;
}

// This vertex's corner of the rectangle that shows a line. The rectangle extends half its width beyond each end.
vec3 lineCorner(vec3 start, vec3 end) {
  vec2 along = (end.xy - start.xy) / pixelSize;
  along = length(along) > 0.0 ? normalize(along) : vec2(1, 0);
  vec2 across = vec2(-along.y, along.x);
  vec2 offset = vec2(gl_VertexID / 2, gl_VertexID % 2) - 0.5; // along and across the line, in widths
  vec3 corner = offset.x < 0.0 ? start : end;
  corner.xy += (along * offset.x + across * offset.y) * width * pixelSize;
  return corner;
}

void main() {
  vec3 point = toClipSpace(position);
  if (isLine) {
    point = lineCorner(point, toClipSpace(lineEnd));
  }
  gl_Position = vec4(point.xy, point.z + depthBias * lateness, 1);
  eyeNormal = rotation * normal;
  frontColour = front;
  backColour = back;
  textureCoordinates = uv;
  moduleId = owner;
}
