// The time slider: all of history, a notch for now, then ten minutes ahead.

import { byId, duration, timestamp } from "./text.js";

const notch = 750;
const end = 1000;
const snap = 5; // a drag that ends so near the notch means now
const horizon = 600_000;
// Data whose newest report is older than this is a recording, and its "now" is
// that report and not the clock.
const stale = 600_000;

export class Timeline {
  #slider = byId("time");
  #skew;
  #from;
  #to;
  #hasHistory = false;
  #at; // a fixed time in the past, or undefined
  #ahead = 0;

  constructor(serverNow, onChange) {
    this.#skew = serverNow - Date.now();
    let dragging = false;
    const choose = (value) => {
      const present = this.#present();
      this.#ahead = 1000 * Math.round((Math.max(value - notch, 0) / (end - notch)) * (horizon / 1000));
      this.#at = value < notch && this.#hasHistory ? Math.round(present - (present - this.#earliest()) * (1 - value / notch)) : undefined;
      this.#show();
      onChange();
    };
    this.#slider.addEventListener("pointerdown", () => (dragging = true));
    this.#slider.addEventListener("keydown", () => (dragging = false));
    this.#slider.addEventListener("input", () => {
      const value = this.#slider.valueAsNumber;
      choose(dragging && Math.abs(value - notch) <= snap ? notch : value);
    });
    byId("live").addEventListener("click", () => choose(notch));
  }

  // setSpan takes the times of the oldest and the newest report, if there is history.
  setSpan({ from, to } = {}) {
    [this.#from, this.#to] = [Date.parse(from), Date.parse(to)];
    this.#hasHistory = from !== undefined;
    this.#show();
  }

  #isRecording() {
    return this.#to < Date.now() + this.#skew - stale;
  }

  #present() {
    return this.#isRecording() ? this.#to : Date.now() + this.#skew;
  }

  #earliest() {
    return Math.min(this.#from || Infinity, this.#present() - 1000);
  }

  time() {
    return this.#at ?? this.#present() + this.#ahead;
  }

  tense() {
    return this.#at !== undefined ? "past" : this.#ahead > 0 ? "future" : "now";
  }

  // params returns the parameters that ask about the chosen time.
  params(maxAge) {
    const time = new Date(this.time()).toISOString();
    if (this.tense() === "future") return { predict: time, "max-age": maxAge };
    return { at: this.tense() === "past" || (maxAge && this.#isRecording()) ? time : undefined, "max-age": maxAge };
  }

  #show() {
    const [present, tense] = [this.#present(), this.tense()];
    const behind = present - this.time();
    this.#slider.value = notch - (tense === "past" ? (notch * behind) / (present - this.#earliest()) : ((end - notch) * behind) / horizon);
    document.body.dataset.tense = tense;
    byId("live").ariaPressed = tense === "now";
    byId("earliest").textContent = this.#hasHistory ? `−${duration(present - this.#earliest())}` : "no history";
    byId("when").textContent = this.#slider.ariaValueText = timestamp(this.time());
    byId("tense").textContent = {
      past: `${duration(behind)} earlier`,
      now: this.#isRecording() ? "the newest report" : "live",
      future: `predicted, ${duration(-behind)} ahead`,
    }[tense];
  }
}
