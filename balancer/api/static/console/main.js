// Decides which view the server's screen calls for.

import { html, show } from "../dom.js";
import { banner, simulatedBadge } from "../parts.js";
import { adjustView, towerView } from "./blades.js";
import { formView } from "./form.js";
import { homeView } from "./home.js";
import { follow, link, outage } from "./link.js";
import { headline } from "./parts.js";
import { resultView } from "./result.js";
import { serialView } from "./serial.js";
import { guardView, spinView, standstillView, turningView } from "./spin.js";
import { onNavigation, present } from "./stage.js";
import { stepView } from "./step.js";

const PATIENCE_MS = 700;
const VIEWS = { spin: spinView, guard: guardView, standstill: standstillView, serial: serialView, next_serial: serialView, result: resultView, adjust: adjustView, tower: towerView, pitch: towerView };
let busySinceMs = null;

const busyView = ({ turning }) => ({
  name: "busy",
  body: turning ? headline("Keep your hands clear of the rotor.", "Working…") : headline("Working…"),
});

function heading({ rig: ownRig, rotor, job, task, simulated: onSimulator, details, store_away: storeAway }) {
  const [rig, simulated] = job ? [job.rig, job.simulated] : task === "field" ? ["field", false] : [ownRig, onSimulator];
  const names = [[rotor ?? job?.rotor, ""], [job?.serial, "serial-name"]].filter(([name]) => name).map(([name, kind]) => html("span", kind, name));
  const rest = [job && `job ${job.id}`, details.operator].filter(Boolean).map((text) => html("span", "quiet spare", text));
  const away = storeAway && html("span", "away", "STORE AWAY", html("span", "spare", ": certificates wait"));
  return [html("b", names.length ? "spare" : "", rig), names, rest, away, simulated && simulatedBadge()];
}

function render() {
  const { screen } = link;
  const lost = outage();
  // The view is only hidden, so that what was being typed is still there when the connection is back.
  document.body.classList.toggle("lost", Boolean(lost));
  show("outage", lost && [banner("stale", lost[0], ""), html("p", "", lost[1])]);
  if (lost || !screen) return;
  const { request, state } = screen;
  busySinceMs = state === "busy" ? (busySinceMs ?? performance.now()) : null;
  // The heading waits too, or the next rotor's serial would stand over the last one's PASS.
  if (state === "busy" && performance.now() - busySinceMs < PATIENCE_MS) return;
  show("heading", heading(screen));
  if (state === "busy") {
    present(screen, `busy ${screen.turning}`, busyView);
  } else if (!request) {
    present(screen, "home", homeView);
  } else {
    const build = request.entries.length > 0 ? formView : VIEWS[request.topic];
    present(screen, request.id, build ?? stepView, (!build || build === adjustView) && screen.turning ? turningView : null);
  }
}

onNavigation(render);
setInterval(render, 250); // a request that hangs must not freeze the page on its last good screen
follow(render);
