// The recent past of one stream, as this tab has it.

const EASING = 0.18;
const LONGEST_GLIDE = 30;
const [RECENT, LAG_TOLERANCE] = [5, 2];

export class Stream {
  pieces = [];
  events = [];
  position = null;
  ended = false;
  // Glides after `position`, which moves in steps.
  now = 0;
  // About how long after the signal its events come.
  lag = 0;
  #midway = 0;
  #spans = [];
  #ongoing = null;

  constructor(box) {
    this.box = box;
  }

  get spans() {
    return this.#ongoing ? [...this.#spans, this.#ongoing] : this.#spans;
  }

  take({ position, ended, ongoing, items }) {
    if (this.position === null || Math.abs(position - this.now) > LONGEST_GLIDE) this.now = this.#midway = position;
    Object.assign(this, { position, ended });
    this.#ongoing = ongoing && toSpan(ongoing);
    for (const { piece, span, event } of items) {
      if (piece) this.pieces.push(toPiece(piece));
      if (span) this.#spans.push(toSpan(span));
      if (event) this.events.push(event);
    }
  }

  // Drops what ended before `t`, unless it is in the range that a pause holds on the screen.
  forget(t, [heldFrom, heldTo] = [Infinity, Infinity]) {
    const keeps = (start, end) => end >= t || (end >= heldFrom && start <= heldTo);
    this.pieces = this.pieces.filter((piece) => keeps(piece.t, piece.end));
    this.#spans = this.#spans.filter((span) => keeps(span.start, span.end));
    this.events = this.events.filter((event) => keeps(event.t, event.t));
  }

  // Only while events come, since a warm-up is far longer. Small changes are ignored, or the picture would jitter.
  measureLag(clock) {
    const lag = clock.position - this.position;
    const reporting = this.#ongoing?.kind !== "gap" && this.events.at(-1)?.t > this.position - RECENT;
    if (this.ended) this.lag = 0;
    else if (reporting && Math.abs(lag - this.lag) > LAG_TOLERANCE) this.lag = lag;
  }

  glide(seconds) {
    if (this.position === null) return;
    const share = 1 - Math.exp(-seconds / EASING);
    this.#midway += share * (this.position - this.#midway);
    this.now += share * (this.#midway - this.now);
  }
}

function toPiece([t, rate, base64]) {
  const values = new Float32Array(Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)).buffer);
  return { t, rate, values, end: t + values.length / rate };
}

const toSpan = ([start, end, kind, reason]) => ({ start, end: end ?? Infinity, kind, reason });
