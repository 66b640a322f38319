const RADIANS = Math.PI / 180;

export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const scaled = (vector, factor) => vector.map((part) => part * factor);

/** Rows east, north and outward, at a longitude and a latitude in degrees. */
export function frame(longitude, latitude) {
  const [c, s] = [Math.cos(longitude * RADIANS), Math.sin(longitude * RADIANS)];
  const [across, up] = [Math.cos(latitude * RADIANS), Math.sin(latitude * RADIANS)];
  return [[-s, c, 0], [-up * c, -up * s, across], [across * c, across * s, up]];
}

export const direction = (longitude, latitude) => frame(longitude, latitude)[2];
