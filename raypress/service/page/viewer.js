// The spacecraft in sunlight, with a shadow map. It is a picture only: forces come from the tracer.

import { onDrag, sharpContext } from "./dom.js";
import { DEPTH, SHADE, VERTEX } from "./shaders.js";
import { dot, frame, scaled } from "./vectors.js";

const SHADOW_PIXELS = 2048;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function program(gl, fragment) {
  const made = gl.createProgram();
  for (const [type, source] of [[gl.VERTEX_SHADER, VERTEX], [gl.FRAGMENT_SHADER, fragment]]) {
    const shader = gl.createShader(type);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(made, shader);
  }
  gl.linkProgram(made);
  return made;
}

function shadowTarget(gl) {
  const [texture, target] = [gl.createTexture(), gl.createFramebuffer()];
  gl.bindTexture(gl.TEXTURE_2D, texture);
  gl.texStorage2D(gl.TEXTURE_2D, 1, gl.DEPTH_COMPONENT24, SHADOW_PIXELS, SHADOW_PIXELS);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_COMPARE_MODE, gl.COMPARE_REF_TO_TEXTURE);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
  gl.bindFramebuffer(gl.FRAMEBUFFER, target);
  gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.DEPTH_ATTACHMENT, gl.TEXTURE_2D, texture, 0);
  return target;
}

/** Position and reflectances of each corner, scaled into the unit sphere. */
function vertices(shapes) {
  const bound = (pick, side) => [0, 1, 2].map((axis) =>
    pick(...shapes.map((shape) => shape.scale * (shape.center[axis] + (side * shape.extent[axis]) / 2))));
  const [low, high] = [bound(Math.min, -1), bound(Math.max, 1)];
  const data = new Float32Array(1.5 * shapes.reduce((sum, shape) => sum + shape.rows.length, 0));
  let [at, radius] = [0, 0];
  for (const { rows, scale, center, optics } of shapes) {
    const shift = center.map((part, axis) => scale * part - (low[axis] + high[axis]) / 2);
    for (let row = 0; row < rows.length; row += 10) {
      const { specular, diffuse } = optics[rows[row + 9]];
      for (let corner = row; corner < row + 9; corner += 3, at += 5) {
        for (let axis = 0; axis < 3; axis++) data[at + axis] = scale * rows[corner + axis] + shift[axis];
        data[at + 3] = specular;
        data[at + 4] = diffuse;
        radius = Math.max(radius, Math.hypot(data[at], data[at + 1], data[at + 2]));
      }
    }
  }
  return data.map((value, index) => (index % 5 < 3 ? value / radius : value));
}

function arrow(context, [x0, y0], [x1, y1], colour) {
  const [angle, head] = [Math.atan2(y1 - y0, x1 - x0), Math.min(7, Math.hypot(x1 - x0, y1 - y0))];
  Object.assign(context, { strokeStyle: colour, fillStyle: colour, lineWidth: 1.6 });
  context.beginPath();
  for (const [x, y] of [[x0, y0], ...[-0.45, 0.45].map((turn) =>
    [x1 - head * Math.cos(angle + turn), y1 - head * Math.sin(angle + turn)])]) {
    context.moveTo(x, y);
    context.lineTo(x1, y1);
  }
  context.stroke();
}

export class Viewer {
  #eye = [25, 22];
  #zoom = 1;
  #sun = frame(0, 0);
  #count = 0;
  #due = false;

  constructor(canvas, marks) {
    this.marks = marks;
    const gl = (this.gl = canvas.getContext("webgl2", { preserveDrawingBuffer: true }));
    if (!gl) return;
    [this.depthPass, this.shadePass, this.shadows] = [program(gl, DEPTH), program(gl, SHADE), shadowTarget(gl)];
    gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
    for (const [index, count, offset] of [[0, 3, 0], [1, 2, 12]]) {
      gl.enableVertexAttribArray(index);
      gl.vertexAttribPointer(index, count, gl.FLOAT, false, 20, offset);
    }
    gl.enable(gl.DEPTH_TEST);
    onDrag(marks, (event) => {
      this.#eye = [this.#eye[0] - event.movementX / 2, clamp(this.#eye[1] + event.movementY / 2, -90, 90)];
      this.#redraw();
    });
    marks.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.#zoom = clamp(this.#zoom * Math.exp(-clamp(event.deltaY, -30, 30) / 200), 0.5, 8);
      this.#redraw();
    };
    new ResizeObserver(() => this.#redraw()).observe(canvas);
  }

  /** Each shape is a preview, with its `scale` in metres and the `optics` of its groups. */
  show(shapes) {
    const data = vertices(shapes);
    this.#count = data.length / 5;
    this.gl?.bufferData(this.gl.ARRAY_BUFFER, data, this.gl.STATIC_DRAW);
    this.#redraw();
  }

  moveSun(longitude, latitude) {
    this.#sun = frame(longitude, latitude);
    this.#redraw();
  }

  #redraw() {
    if (this.#due || !this.gl) return;
    this.#due = true;
    requestAnimationFrame(() => {
      this.#due = false;
      this.#drawScene();
      this.#drawMarks();
    });
  }

  #drawScene() {
    const { gl } = this;
    const [width, height] = scaled([gl.canvas.clientWidth, gl.canvas.clientHeight], devicePixelRatio);
    Object.assign(gl.canvas, { width, height });
    const pass = (used, target, pixels, view, zoom) => {
      gl.bindFramebuffer(gl.FRAMEBUFFER, target);
      gl.viewport(0, 0, ...pixels);
      gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
      gl.useProgram(used);
      gl.uniformMatrix3fv(gl.getUniformLocation(used, "view"), false, view.flat());
      gl.uniformMatrix3fv(gl.getUniformLocation(used, "light"), false, this.#sun.flat());
      gl.uniform2fv(gl.getUniformLocation(used, "zoom"), zoom);
      gl.drawArrays(gl.TRIANGLES, 0, this.#count);
    };
    const fit = this.#zoom * Math.min(width, height);
    pass(this.depthPass, this.shadows, [SHADOW_PIXELS, SHADOW_PIXELS], this.#sun, [1, 1]);
    pass(this.shadePass, null, [width, height], frame(...this.#eye), [fit / width, fit / height]);
  }

  #drawMarks() {
    const context = sharpContext(this.marks);
    if (!this.#count) return;
    const { clientWidth: width, clientHeight: height } = this.marks;
    const [east, north, outward] = frame(...this.#eye);
    const from = (x, y) => (vector, length) => [x + length * dot(vector, east), y - length * dot(vector, north)];
    const [corner, middle] = [from(52, height - 48), from(width / 2, height / 2)];
    for (const [name, axis, colour] of [["x", [1, 0, 0], "#ff8f87"], ["y", [0, 1, 0], "#62d39b"], ["z", [0, 0, 1], "#7ea6ff"]]) {
      arrow(context, corner(axis, 0), corner(axis, 28), colour);
      context.fillText(name, ...corner(axis, 38));
    }
    context.fillStyle = "#8490ab";
    context.textAlign = "right";
    context.fillText("Drag to turn · Ctrl and scroll to zoom", width - 14, height - 16);
    const [sun, reach] = [this.#sun[2], Math.min(width, height) / 2 - 16];
    context.globalAlpha = dot(sun, outward) > 0 ? 1 : 0.4;
    arrow(context, middle(sun, reach), middle(sun, reach - 38), "#ffc857");
    Object.assign(context, { shadowColor: "#ffc857", shadowBlur: 16 });
    context.beginPath();
    context.arc(...middle(sun, reach), 7, 0, 2 * Math.PI);
    context.fill();
  }
}
