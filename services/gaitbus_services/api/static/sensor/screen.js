// Keeps the screen lit. The browser lets go of the lock whenever the page is hidden, so it is taken again.

export class ScreenLock {
  failed = false;
  #wanted = false;
  #lock = null;

  constructor() {
    document.addEventListener("visibilitychange", () => this.#wanted && !document.hidden && this.hold());
  }

  async hold() {
    this.#wanted = true;
    this.#lock = (await navigator.wakeLock?.request("screen").catch(() => null)) ?? null;
    this.failed = this.#wanted && !this.#lock;
    if (!this.#wanted) this.release();
  }

  release() {
    this.#wanted = this.failed = false;
    this.#lock?.release();
  }
}
