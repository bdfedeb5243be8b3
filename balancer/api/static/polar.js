// The unbalance in one bearing plane, from run to run, against its limit.

import { dot, drawing, every, label, line, place, ring } from "./dial.js";
import { html, svg } from "./dom.js";
import { degrees, direction, number, quantity } from "./format.js";

const EDGE = 104;
const LIMIT = 52;

/** Linear up to the limit and logarithmic beyond, so that a small residual shows beside a large start. */
function radialScale(limitGmm, points) {
  const most = Math.max(3, ...points.map((point) => (1.15 * (point.unbalance_gmm + point.radius_95_gmm)) / limitGmm));
  const radius = (gmm) => {
    const share = gmm / limitGmm;
    return share <= 1 ? LIMIT * share : LIMIT + ((EDGE - LIMIT) * Math.log(share)) / Math.log(most);
  };
  const multiples = most < 8 ? [2, 5] : most < 60 ? [3, 10, 30] : [10, 100, 1000];
  return { radius, multiples: multiples.filter((multiple) => multiple < most / 1.1) };
}

export function bearingCard(job, bearing) {
  const { path, limit_gmm: limitGmm } = bearing;
  const { radius, multiples } = radialScale(limitGmm, path);
  const at = (distance, angleDeg) => place(distance, angleDeg, job.angles);
  const spot = (point) => at(radius(point.unbalance_gmm), point.angle_deg);
  const last = path.at(-1);
  const located = path.filter((point) => point.angle_deg !== null);
  const clearDeg = (located[0]?.angle_deg ?? 0) + 150; // away from the path
  const plot = drawing(
    "-142 -128 284 256",
    `Unbalance at bearing ${bearing.name}, with angles ${direction(job.angles)}`,
    ring(EDGE, "field"),
    every(30).map((angle) => line([0, 0], at(EDGE, angle), "grid")),
    multiples.map((multiple) => ring(radius(multiple * limitGmm), "grid")),
    ring(LIMIT, "limit"),
    multiples.map((multiple) => label(at(radius(multiple * limitGmm), clearDeg), `${multiple}×`, "times")),
    every(90).map((angle) => label(at(angle % 180 ? EDGE + 19 : EDGE + 12, angle), `${angle}°`, "angle")),
    svg("polyline", { points: located.map(spot).join(" "), class: "path" }),
    path.map((point) => {
      const kind = point === last ? "run last" : "run";
      if (point.angle_deg === null) return ring(radius(point.unbalance_gmm), `${kind} anywhere`);
      return dot(spot(point), point === last ? 3.5 : 4.5, kind);
    }),
    last && uncertainty(last, radius, at),
    located.length > 1 && label(startLabel(spot(located[0])), "start", "start"),
  );
  const text = (gmm) => quantity(gmm, "unbalance", job.units);
  const figures = last
    ? [
        html("b", "", number(last.unbalance_gmm, "unbalance", job.units)),
        " ",
        html("span", "", `± ${quantity(last.radius_95_gmm, "unbalance", job.units, 2)}`),
      ]
    : "Not known yet";
  const where = last && (last.angle_deg === null ? "no tach, so no angle" : `at ${degrees(last.angle_deg)}`);
  const history = path.length > 1 ? `, from ${text(path[0].unbalance_gmm)}` : ", before correction";
  return html(
    "section",
    "panel card bearing",
    html("h2", "", `Bearing ${bearing.name}`, html("small", "", `limit ${text(limitGmm)}`)),
    html("div", "drawing", plot),
    html("p", last ? "residual" : "residual quiet", figures),
    html("p", "quiet", last ? where + history : "The runs so far do not give it."),
  );
}

const startLabel = ([x, y]) => [x, y + (y < -85 || (y > 0 && y < 85) ? 13 : -13)];

/** The 95% circle, mapped point by point: it is round inside the limit, and flattened outside. */
function uncertainty(point, radius, at) {
  const { unbalance_gmm: size, radius_95_gmm: doubt } = point;
  if (point.angle_deg === null) {
    const [inner, outer] = [radius(Math.max(0, size - doubt)), radius(size + doubt)];
    return svg("circle", { r: (inner + outer) / 2, "stroke-width": outer - inner, class: "doubt-band" });
  }
  const outline = every(5).map((angle) => {
    const along = size + doubt * Math.cos((angle * Math.PI) / 180);
    const across = doubt * Math.sin((angle * Math.PI) / 180);
    return at(radius(Math.hypot(along, across)), point.angle_deg + (Math.atan2(across, along) * 180) / Math.PI);
  });
  return svg("polygon", { points: outline.join(" "), class: "doubt" });
}
