// The one view that every drawing shares: the mark at the top, and the rotor turning clockwise.

import { svg } from "./dom.js";

/** From an angle in the job's convention to SVG coordinates, in which y runs down. */
export function place(radius, angleDeg, angles) {
  const clockwise = ((angles === "with-rotation" ? angleDeg : -angleDeg) * Math.PI) / 180;
  return [radius * Math.sin(clockwise), -radius * Math.cos(clockwise)];
}

export const dot = ([cx, cy], r, kind) => svg("circle", { cx, cy, r, class: kind });
export const ring = (r, kind) => dot([0, 0], r, kind);
export const line = ([x1, y1], [x2, y2], kind) => svg("line", { x1, y1, x2, y2, class: kind });
export const label = ([x, y], text, kind) => svg("text", { x, y, class: kind }, text);
export const every = (stepDeg) => Array.from({ length: 360 / stepDeg }, (_, index) => index * stepDeg);

export const drawing = (viewBox, description, ...parts) =>
  svg("svg", { viewBox, role: "img", "aria-label": description }, parts);
