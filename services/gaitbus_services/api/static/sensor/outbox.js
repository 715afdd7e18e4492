// Batches that the server has not confirmed, oldest first. IndexedDB holds them through a reload.

const STORE = "batches";

export class Outbox {
  #database;
  #device;
  #unsaved = []; // what the browser would not store

  static async open(device) {
    const outbox = new Outbox();
    outbox.#device = device;
    outbox.#database = await openDatabase().catch(() => null);
    return outbox;
  }

  get survivesReload() {
    return this.#database !== null && !this.#unsaved.length;
  }

  async add(columns) {
    const id = `${columns.t[0]}-${Math.random().toString(36).slice(2, 10)}`;
    const batch = { device: this.#device, id, body: JSON.stringify({ id, ...columns }) };
    await this.#run("readwrite", (store) => store.put(batch)).catch(() => this.#unsaved.push(batch));
  }

  async oldest() {
    return (await this.#run("readonly", (store) => store.get(this.#own)).catch(() => null)) ?? this.#unsaved[0];
  }

  async remove(batch) {
    if (this.#unsaved[0] === batch) this.#unsaved.shift();
    else await this.#run("readwrite", (store) => store.delete([batch.device, batch.id]));
  }

  async size() {
    return (await this.#run("readonly", (store) => store.count(this.#own)).catch(() => 0)) + this.#unsaved.length;
  }

  async clear() {
    await this.#run("readwrite", (store) => store.delete(this.#own)).catch(() => {});
  }

  // One phone may serve several participants in turn, and a batch must only ever go out as its own device.
  get #own() {
    return IDBKeyRange.bound([this.#device], [this.#device, []]);
  }

  #run(mode, act) {
    return new Promise((resolve, reject) => {
      const transaction = this.#database.transaction(STORE, mode);
      const request = act(transaction.objectStore(STORE));
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = () => reject(transaction.error);
      transaction.commit?.(); // at once, since the page may be closing
    });
  }
}

function openDatabase() {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open("gaitbus-sensor", 1);
    request.onupgradeneeded = () => request.result.createObjectStore(STORE, { keyPath: ["device", "id"] });
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}
