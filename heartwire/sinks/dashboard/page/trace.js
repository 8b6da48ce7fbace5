// From samples to a line on the screen.

// Seconds by which a jolt may outlast the stretch that was judged bad.
const RINGING = 0.6;

// The points between `from` and `to`, as runs of [t, value] with no break in them. Where samples are denser than
// pixels, each column gives its extremes. Columns are fixed in time, so that the line does not shimmer as it scrolls.
export function runsOf(pieces, from, to, columns) {
  const perColumn = (to - from) / columns;
  const runs = [];
  let [run, reached, column, low, high] = [];
  for (const { t, rate, values, end } of pieces) {
    if (end < from - 2 / rate || t > to + 2 / rate) continue;
    if (!run || Math.abs(t - reached) > 0.5 / rate) {
      runs.push((run = []));
      column = undefined;
    }
    reached = end;
    const last = Math.min(Math.ceil((to - t) * rate), values.length - 1);
    for (let i = Math.max(Math.floor((from - t) * rate), 0); i <= last; i++) {
      const [time, value] = [t + i / rate, values[i]];
      if (rate * perColumn <= 2) {
        run.push([time, value]);
      } else if (Math.floor(time / perColumn) !== column) {
        column = Math.floor(time / perColumn);
        const x = column * perColumn;
        run.push((low = [x, value]), (high = [x, value]));
      } else {
        low[1] = Math.min(low[1], value);
        high[1] = Math.max(high[1], value);
      }
    }
  }
  return runs;
}

// The lowest and highest value to show. A jolt would flatten the beats, so bad stretches count only if little else does.
export function extent(runs, spans) {
  const all = runs.flat();
  const good = all.filter(([t]) => !spans.some(({ start, end }) => start - RINGING <= t && t < end + RINGING));
  let [low, high] = [Infinity, -Infinity];
  for (const [, value] of good.length > all.length / 4 ? good : all) {
    [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return all.length ? [low, high] : null;
}
