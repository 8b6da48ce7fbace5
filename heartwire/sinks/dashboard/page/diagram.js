// The graph, from left to right.

import { element } from "./dom.js";
import { hertz, streamName } from "./format.js";

const SVG = "http://www.w3.org/2000/svg";
const [WIDTH, HEIGHT, ACROSS, DOWN] = [122, 42, 150, 52];

export function diagram(boxes, onChoose) {
  const places = arrange(boxes);
  const [columns, rows] = ["column", "row"].map((key) => Math.max(...[...places.values()].map((place) => place[key])));
  const wires = document.createElementNS(SVG, "svg");
  const sheet = element("div", "sheet", wires);
  Object.assign(sheet.style, { width: `${columns * ACROSS + WIDTH}px`, height: `${rows * DOWN + HEIGHT}px` });
  for (const box of boxes) {
    const place = places.get(box.name);
    const detail = box.rate ? `${box.type} · ${hertz(box.rate)}` : box.type;
    const name = streamName(box.name);
    const button = element("button", `box ${box.kind}`, element("b", "", name), element("span", "", detail));
    Object.assign(button, { type: "button", title: `${name}\n${detail}`, onclick: () => onChoose(box.name) });
    Object.assign(button.style, { left: `${place.column * ACROSS}px`, top: `${place.row * DOWN}px` });
    Object.assign(button.style, { width: `${WIDTH}px`, height: `${HEIGHT}px` });
    button.dataset.name = box.name;
    sheet.append(button);
    for (const read of box.reads) wires.append(wire(places.get(read), place));
  }
  return sheet;
}

// A box keeps its row free as far as its last reader, so no wire passes behind another box.
function arrange(boxes) {
  const places = new Map();
  for (const { name, reads } of boxes) {
    places.set(name, { column: Math.max(-1, ...reads.map((read) => places.get(read).column)) + 1 });
  }
  const taken = [];
  const column = (box) => places.get(box.name).column;
  for (const box of [...boxes].sort((a, b) => column(a) - column(b))) {
    const readers = boxes.filter((other) => other.reads.includes(box.name));
    const wanted = box.reads.length ? places.get(box.reads[0]).row : 2 * taken.length;
    const free = [...taken.keys(), taken.length].filter((row) => (taken[row] ?? -1) < column(box));
    const [row] = free.sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted));
    taken[row] = Math.max(column(box), ...readers.map((reader) => column(reader) - 1));
    places.get(box.name).row = row;
  }
  return places;
}

function wire(from, to) {
  const [start, end] = [from.row, to.row].map((row) => row * DOWN + HEIGHT / 2);
  const [bend, middle, arrival] = [ACROSS - WIDTH, (ACROSS - WIDTH) / 2, 0].map((back) => to.column * ACROSS - back);
  const path = document.createElementNS(SVG, "path");
  path.setAttribute("d", `M${from.column * ACROSS + WIDTH} ${start}H${bend}C${middle} ${start} ${middle} ${end} ${arrival} ${end}`);
  return path;
}
