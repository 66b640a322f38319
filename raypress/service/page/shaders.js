// Both passes are orthographic: `view` and `light` turn the body frame into that of the eye and of the Sun.

export const VERTEX = `#version 300 es
layout(location = 0) in vec3 position;
layout(location = 1) in vec2 reflectances;
uniform mat3 view;
uniform vec2 zoom;
out vec3 point;
flat out vec2 optics;
void main() {
  point = position;
  optics = reflectances;
  vec3 seen = position * view;
  gl_Position = vec4(seen.xy * zoom, -0.99 * seen.z, 1.0);
}`;

export const DEPTH = `#version 300 es
void main() {}`;

export const SHADE = `#version 300 es
precision highp float;
uniform mat3 view, light;
uniform highp sampler2DShadow depths;
in vec3 point;
flat in vec2 optics;
out vec4 colour;
void main() {
  vec3 eye = view[2], sun = light[2];
  vec3 normal = normalize(cross(normalize(dFdx(point)), normalize(dFdy(point))));
  normal *= sign(dot(normal, eye));
  // Lifted by a few texels, so that a face does not shade itself.
  vec3 lifted = (point + 0.003 * normal) * light;
  float lit = texture(depths, 0.5 + 0.5 * vec3(lifted.xy, -0.99 * lifted.z));
  float cosine = max(dot(normal, sun), 0.0);
  // Dark finishes are drawn lighter than they are, or no shadow would show on them.
  float reflected = optics.x + optics.y;
  vec3 tint = mix(vec3(0.22, 0.30, 0.55), vec3(0.95), sqrt(reflected));
  tint *= mix(vec3(1.0), vec3(1.0, 0.8, 0.42), optics.x);
  float glint = optics.x * pow(max(dot(reflect(-sun, normal), eye), 0.0), 30.0);
  vec3 fill = vec3(0.05, 0.065, 0.11) * (0.6 + 0.7 * dot(normal, eye) + 0.3 * normal.z);
  vec3 sunlight = lit * pow(cosine, 0.8) * (vec3(1.0, 0.93, 0.8) * tint + glint);
  colour = vec4(pow(fill * tint + sunlight, vec3(1.0 / 2.2)), 1.0);
}`;
