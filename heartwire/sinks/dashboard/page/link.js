// The line to the run. It asks for one frame at a time, so a slow tab gets fewer frames, and never old ones.

const FRESH = 3000;
const PATIENCE = 15000;
const [FIRST_PAUSE, LONGEST_PAUSE] = [250, 4000];

export class Link {
  refused = false;
  #socket;
  #askedAt = 0;
  #trueAt = 0;
  #waiting = false;
  #pause = FIRST_PAUSE;

  constructor({ onRun, onFrame, wanted }) {
    Object.assign(this, { onRun, onFrame, wanted });
    this.#connect();
    setInterval(() => this.#watch(), 1000);
    document.addEventListener("visibilitychange", () => this.#ask());
  }

  // Counted from the request, and by the wall clock, which goes on while a phone sleeps.
  get fresh() {
    return Math.abs(Date.now() - this.#trueAt) < FRESH;
  }

  get open() {
    return this.#socket?.readyState === WebSocket.OPEN;
  }

  #connect() {
    let introduced = false;
    this.#socket = new WebSocket(new URL("stream", import.meta.url).href.replace(/^http/, "ws"));
    [this.#waiting, this.#askedAt] = [true, Date.now()];
    this.#socket.onclose = () => this.#retry();
    this.#socket.onmessage = ({ data }) => {
      if (introduced) {
        this.onFrame(JSON.parse(data));
        this.#trueAt = this.#askedAt;
      } else {
        this.onRun(JSON.parse(data));
      }
      [introduced, this.refused, this.#waiting, this.#pause] = [true, false, false, FIRST_PAUSE];
      this.#ask();
    };
  }

  #ask() {
    if (!this.open || this.#waiting || document.hidden) return;
    [this.#waiting, this.#askedAt] = [true, Date.now()];
    this.#socket.send(JSON.stringify(this.wanted()));
  }

  // A line that dies in silence is never closed by the browser.
  #watch() {
    if (this.#socket && this.#waiting && Math.abs(Date.now() - this.#askedAt) > PATIENCE) this.#retry();
  }

  #retry() {
    Object.assign(this.#socket, { onclose: null, onmessage: null }).close();
    [this.#socket, this.#trueAt] = [null, 0];
    setTimeout(() => this.#knock(), this.#pause);
    this.#pause = Math.min(2 * this.#pause, LONGEST_PAUSE);
  }

  // A WebSocket does not say why it failed, and browsers slow down one that fails often.
  async #knock() {
    const options = { method: "HEAD", signal: AbortSignal.timeout(LONGEST_PAUSE) };
    const answer = await fetch(import.meta.url, options).catch(() => null);
    this.refused = answer?.status === 401;
    if (answer?.ok) this.#connect();
    else setTimeout(() => this.#knock(), (this.#pause = Math.min(2 * this.#pause, LONGEST_PAUSE)));
  }
}
