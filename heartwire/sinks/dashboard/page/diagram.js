// The graph, from left to right.

import { element } from "./dom.js";
import { hertz, streamName } from "./format.js";

const SVG = "http://www.w3.org/2000/svg";
const [WIDTH, HEIGHT, ACROSS, DOWN] = [112, 48, 138, 56];

export function diagram(boxes, onChoose) {
  const places = arrange(boxes);
  const [columns, rows] = ["column", "row"].map((key) => Math.max(...[...places.values()].map((place) => place[key])));
  const wires = document.createElementNS(SVG, "svg");
  const sheet = element("div", "sheet", wires);
  Object.assign(sheet.style, { width: `${columns * ACROSS + WIDTH}px`, height: `${rows * DOWN + HEIGHT}px` });
  for (const box of boxes) {
    const place = places.get(box.name);
    const name = streamName(box.name);
    const [, within = "", own] = name.match(/^(.*[/.])?(.*)$/s);
    const detail = [box.type !== own && box.type, box.rate && hertz(box.rate)].filter(Boolean).join(" · ");
    const lines = [element("span", "", within), element("b", "", own), element("span", "", detail)];
    const button = element("button", `box ${box.kind}`, ...lines);
    Object.assign(button, { type: "button", title: `${name}\n${detail}`, onclick: () => onChoose(box.name) });
    Object.assign(button.style, { left: `${place.column * ACROSS}px`, top: `${place.row * DOWN}px` });
    Object.assign(button.style, { width: `${WIDTH}px`, height: `${HEIGHT}px` });
    button.dataset.name = box.name;
    sheet.append(button);
    for (const read of box.reads) wires.append(wire(places.get(read), place));
  }
  return sheet;
}

// Branches that meet only in a sink get rows of their own.
function arrange(boxes) {
  const places = new Map();
  const parts = boxes.filter((box) => box.kind !== "sink");
  for (const { name, reads } of parts) {
    places.set(name, { column: Math.max(-1, ...reads.map((read) => places.get(read).column)) + 1 });
  }
  const column = Math.max(...[...places.values()].map((place) => place.column)) + 1;
  boxes.filter((box) => box.kind === "sink").forEach(({ name }, row) => places.set(name, { column, row }));
  let top = 0;
  for (const branch of branches(parts)) top += fillRows(branch, boxes, places, top);
  return places;
}

function branches(boxes) {
  let found = [];
  for (const box of boxes) {
    const joined = found.filter((branch) => branch.some(({ name }) => box.reads.includes(name)));
    found = [...found.filter((branch) => !joined.includes(branch)), [...joined.flat(), box]];
  }
  const inOrder = found.map((branch) => boxes.filter((box) => branch.includes(box)));
  return inOrder.sort((a, b) => boxes.indexOf(a[0]) - boxes.indexOf(b[0]));
}

// A box keeps its row free as far as its last reader, so no wire passes behind another box. Returns the rows used.
function fillRows(branch, boxes, places, top) {
  const taken = [];
  const column = (box) => places.get(box.name).column;
  for (const box of branch.sort((a, b) => column(a) - column(b))) {
    const readers = boxes.filter((other) => other.reads.includes(box.name));
    const wanted = box.reads.length ? places.get(box.reads[0]).row - top : 0;
    const free = [...taken.keys()].filter((row) => taken[row] < column(box));
    const [row = taken.length] = free.sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted));
    taken[row] = Math.max(column(box), ...readers.map((reader) => column(reader) - 1));
    places.get(box.name).row = top + row;
  }
  return taken.length;
}

function wire(from, to) {
  const [start, end] = [from.row, to.row].map((row) => row * DOWN + HEIGHT / 2);
  const [bend, middle, arrival] = [ACROSS - WIDTH, (ACROSS - WIDTH) / 2, 0].map((back) => to.column * ACROSS - back);
  const path = document.createElementNS(SVG, "path");
  path.setAttribute("d", `M${from.column * ACROSS + WIDTH} ${start}H${bend}C${middle} ${start} ${middle} ${end} ${arrival} ${end}`);
  return path;
}
