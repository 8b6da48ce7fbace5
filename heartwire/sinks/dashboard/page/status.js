// The top of the page: what kind of run this is, whether it can be heard, and how its sources are.

import { element, setText } from "./dom.js";
import { clockTime, spoken } from "./format.js";

const TONES = { streaming: "good", connecting: "warn", wrong_rate: "warn", silent: "warn", disconnected: "fault" };
const [mode, elapsed, notice, list] = ["mode", "elapsed", "notice", "sources"].map((id) => document.getElementById(id));
let listed = "";

export function showMode(link, frame) {
  const [text, tone, message = ""] = modeOf(link, frame);
  setText(mode, text);
  mode.dataset.tone = tone;
  setText(notice, message);
  notice.hidden = !message;
}

function modeOf(link, frame) {
  if (link.refused) return ["Locked", "fault", "The token has changed. Open this page again with the new one."];
  if (frame?.outcome === "failed") return ["Failed", "fault", "The run failed. Its log says why."];
  if (frame?.outcome) return [frame.live ? "Stopped" : "Replay ended", ""];
  if (!frame) return ["Connecting", ""];
  if (link.fresh) return frame.live ? ["Live", "good"] : ["Replay", "info"];
  return ["Reconnecting", "fault", "No answer from heartwire, so nothing here is current. This page keeps trying."];
}

export function showElapsed(seconds, length) {
  setText(elapsed, clockTime(seconds) + (length ? ` / ${clockTime(length)}` : ""));
}

export function showSources({ sources, troubles }, known) {
  const rows = Object.entries(sources).map(([name, { state, reason }]) =>
    known ? [name, TONES[state] ?? "", spoken(state), reason] : [name, "", "unknown", ""],
  );
  for (const [name, trouble] of Object.entries(troubles)) if (trouble && known) rows.push([name, "fault", "failing", trouble]);
  if (JSON.stringify(rows) === listed) return;
  listed = JSON.stringify(rows);
  list.replaceChildren(...rows.map(sourceItem));
}

function sourceItem([name, tone, state, reason]) {
  const item = element("li", "", element("b", "", name), " ", element("span", "state", state), " ");
  if (reason) item.append(element("span", "small", reason));
  item.dataset.tone = tone;
  return item;
}
