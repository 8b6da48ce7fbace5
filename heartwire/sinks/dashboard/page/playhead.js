// Which stretch of time the lanes show: the latest, or an earlier one while paused.

export class Playhead {
  #pause = document.getElementById("pause");
  #rewind = document.getElementById("rewind");
  #window = document.getElementById("window");
  // The time on each clock when the pause began.
  #held = null;
  #streams = new Map();

  constructor() {
    this.#window.value = innerWidth < 700 ? "6" : "12";
    this.#pause.onclick = () => this.#hold(!this.#held);
    this.#rewind.oninput = () => this.#held || this.#hold(true);
  }

  get seconds() {
    return Number(this.#window.value);
  }

  start(streams, kept) {
    [this.#streams, this.kept] = [streams, kept];
    this.#hold(false);
  }

  // Lets the slider reach as far back as there is signal.
  reach(elapsed) {
    if (!this.#held) this.#rewind.min = -Math.max(Math.min(elapsed, this.kept) - this.seconds, 0.001);
  }

  range(stream) {
    const { clock } = stream.box;
    const to = this.#held ? this.#held.get(clock) + Number(this.#rewind.value) : this.#streams.get(clock).now;
    return [to - this.seconds, to];
  }

  heldRange(stream) {
    const to = this.#held?.get(stream.box.clock);
    return to === undefined ? undefined : [to - this.kept, to];
  }

  #hold(holding) {
    this.#held = holding ? new Map([...this.#streams].map(([name, stream]) => [name, stream.now])) : null;
    if (!holding) this.#rewind.value = 0;
    this.#pause.textContent = holding ? "Resume" : "Pause";
    this.#pause.setAttribute("aria-pressed", holding);
  }
}
