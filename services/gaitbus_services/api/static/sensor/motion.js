// The browser's motion events as batches of samples: Unix seconds, m/s² with Android's sign, and rad/s.

const BATCH_S = 2;
const CLOCK_JUMP_MS = 250;
const RAD_PER_DEGREE = Math.PI / 180;

// Every browser on iOS reverses acceleration. An iPad calls itself a Mac, but no Mac has a touch screen.
const IS_IOS =
  /iPhone|iPad|iPod/.test(navigator.userAgent) ||
  (/Macintosh/.test(navigator.userAgent) && navigator.maxTouchPoints > 1);
const SIGN = IS_IOS ? -1 : 1;

// Must be called straight from a tap, or iOS refuses without asking.
export async function askPermission() {
  if (!DeviceMotionEvent.requestPermission) return true;
  return (await DeviceMotionEvent.requestPermission().catch(() => "denied")) !== "denied";
}

export class Recorder {
  lastEventMs = -Infinity;
  #onBatch;
  #samples = [];
  #originMs = -Infinity;

  constructor(onBatch) {
    this.#onBatch = onBatch;
  }

  start() {
    addEventListener("devicemotion", this.#take);
  }

  stop() {
    removeEventListener("devicemotion", this.#take);
    this.flush();
  }

  flush() {
    const samples = this.#samples.splice(0);
    if (!samples.length) return;
    const columns = Object.keys(samples[0]).map((name) => [name, samples.map((sample) => sample[name])]);
    this.#onBatch(Object.fromEntries(columns));
  }

  #take = (event) => {
    const acceleration = axes(event.accelerationIncludingGravity, { ax: "x", ay: "y", az: "z" }, SIGN);
    if (!acceleration) return;
    const rotation = axes(event.rotationRate, { gx: "alpha", gy: "beta", gz: "gamma" }, RAD_PER_DEGREE);
    this.lastEventMs = performance.now();
    this.#add({ t: this.#unixS(event), ...acceleration, ...rotation });
  };

  #add(sample) {
    if (sample.t === this.#samples.at(-1)?.t) return;
    const first = this.#samples[0];
    if (first && (Math.abs(sample.t - first.t) >= BATCH_S || "gx" in sample !== "gx" in first)) this.flush();
    this.#samples.push(sample);
  }

  // Events carry a steady clock, which stands still while the phone sleeps. It is tied to the real one again then.
  #unixS(event) {
    const originMs = Date.now() - performance.now();
    if (Math.abs(originMs - this.#originMs) > CLOCK_JUMP_MS) this.#originMs = originMs;
    return rounded((this.#originMs + event.timeStamp) / 1000);
  }
}

function axes(reading, names, factor) {
  const values = Object.entries(names).map(([column, axis]) => [column, reading?.[axis]]);
  if (!values.every(([, value]) => Number.isFinite(value))) return null;
  return Object.fromEntries(values.map(([column, value]) => [column, rounded(value * factor)]));
}

function rounded(value) {
  return Math.round(value * 1e4) / 1e4;
}
