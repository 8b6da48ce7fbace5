import { Link } from "./link.js";
import { Playhead } from "./playhead.js";
import { Run } from "./run.js";
import { showMode } from "./status.js";

const SHOW_INTERVAL = 200;
const SHORTEST_FRAME = 15;

// A cookie stands for the token from here on, so it need not stay in the address bar.
history.replaceState(null, "", location.pathname);

const playhead = new Playhead();
let run = null;

const link = new Link({
  onRun(description) {
    if (run && run.description.version !== description.version) location.reload();
    run = new Run(description, playhead, run?.probe?.box.name);
  },
  onFrame: (frame) => run.take(frame),
  wanted: () => run.wanted(),
});

function show() {
  showMode(link, run?.frame);
  run?.show(link.fresh && !document.hidden);
}

let drawnAt = 0;
function draw(now) {
  requestAnimationFrame(draw);
  if (now - drawnAt < SHORTEST_FRAME) return;
  // After a sleep, old values must go before the first picture is painted.
  if (now - drawnAt > SHOW_INTERVAL) show();
  run?.draw((now - drawnAt) / 1000);
  drawnAt = now;
}

setInterval(show, SHOW_INTERVAL);
document.addEventListener("visibilitychange", show);
requestAnimationFrame(draw);
