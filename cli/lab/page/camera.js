// Pan and zoom, by mouse, wheel and fingers.
"use strict";
/* exported Camera */

class Camera {
  constructor(canvas, changed) {
    Object.assign(this, { canvas, changed, x: 0, y: 0, scale: 80, isFitted: true, follows: false });
    this.fingers = new Map();
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, event.offsetX, event.offsetY);
    }, { passive: false });
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.fingers.set(event.pointerId, [event.offsetX, event.offsetY]);
    });
    canvas.addEventListener("pointermove", (event) => this.drag(event));
    for (const name of ["pointerup", "pointercancel"])
      canvas.addEventListener(name, (event) => this.fingers.delete(event.pointerId));
  }

  toScreen(x, y) {
    return [this.canvas.clientWidth / 2 + (x - this.x) * this.scale,
      this.canvas.clientHeight / 2 - (y - this.y) * this.scale];
  }

  toMap(left, top) {
    return [this.x + (left - this.canvas.clientWidth / 2) / this.scale,
      this.y - (top - this.canvas.clientHeight / 2) / this.scale];
  }

  // The place under the given pixel stays there.
  zoom(factor, left = this.canvas.clientWidth / 2, top = this.canvas.clientHeight / 2) {
    const scale = Math.min(Math.max(this.scale * factor, 0.05), 50000);
    const shift = 1 / this.scale - 1 / scale;
    this.x += (left - this.canvas.clientWidth / 2) * shift;
    this.y -= (top - this.canvas.clientHeight / 2) * shift;
    this.scale = scale;
    this.isFitted = false;
    this.changed();
  }

  drag(event) {
    const from = this.fingers.get(event.pointerId);
    if (!from)
      return;
    const to = [event.offsetX, event.offsetY];
    const other = [...this.fingers.values()].find((finger) => finger !== from);
    const apart = (finger) => Math.max(Math.hypot(finger[0] - other[0], finger[1] - other[1]), 1);
    this.fingers.set(event.pointerId, to);
    if (other) {
      this.zoom(apart(to) / apart(from), ...other);
      return;
    }
    this.x -= (to[0] - from[0]) / this.scale;
    this.y += (to[1] - from[1]) / this.scale;
    this.isFitted = this.follows = false;
    this.changed();
  }

  fit(points) {
    const low = [Infinity, Infinity];
    const high = [-Infinity, -Infinity];
    for (const point of points.length ? points : [[0, 0]]) {
      for (const axis of [0, 1]) {
        low[axis] = Math.min(low[axis], point[axis]);
        high[axis] = Math.max(high[axis], point[axis]);
      }
    }
    this.x = (low[0] + high[0]) / 2;
    this.y = (low[1] + high[1]) / 2;
    this.scale = 0.82 * Math.min(this.canvas.clientWidth / Math.max(high[0] - low[0], 1),
      this.canvas.clientHeight / Math.max(high[1] - low[1], 1)) || this.scale;
  }
}
