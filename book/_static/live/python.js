// The page's side of the worker: asking it, cancelling it, and showing what it is doing.
export const ROOT = new URL("../../", import.meta.url);

// Makes an element. Strings among the children stay text, and are never read as markup.
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function button(text, onclick, className = "") {
  return make("button", { type: "button", onclick, className }, text);
}

export function save(name, content) {
  const href = URL.createObjectURL(new Blob([content]));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// The library refused something. `field` is the form's field that it is about, if any.
export class Refusal extends Error {
  constructor({ error, field }) {
    super(error);
    this.field = field;
  }
}

// The worker has gone: it was cancelled, it failed to load, or it crashed. The status says which.
class Stopped extends Error {}

export class Python {
  #worker;
  #reject;
  #loaded = new Set();
  #manifest = fetch(new URL("manifest.json", import.meta.url), { cache: "no-cache" })
    .then((response) => response.json())
    .catch(() => null);
  #message = make("span", { role: "status" });
  #bar = make("progress", { hidden: true, ariaLabel: "Working" });
  #cancel = Object.assign(button("Cancel", () => this.stop("Cancelled.")), { hidden: true });
  status = make("p", { className: "status" }, this.#bar, this.#message, this.#cancel);
  busy = false;

  say(...parts) {
    this.#message.replaceChildren(...parts);
  }

  // The megabytes that these stages would still download.
  async megabytes(stages) {
    const manifest = await this.#manifest;
    const files = stages.filter((s) => !this.#loaded.has(s)).flatMap((s) => manifest?.stages[s] ?? []);
    return Math.ceil(files.reduce((sum, file) => sum + file.bytes, 0) / 1e6);
  }

  // Does one job at a time. `job` may ask any number of questions.
  async work(job) {
    if (this.busy) return;
    const focused = document.activeElement;
    this.busy = true;
    this.#bar.hidden = this.#cancel.hidden = false;
    this.say("Working");
    try {
      await job();
    } catch (error) {
      if (!(error instanceof Stopped)) this.say(`Something went wrong: ${error.message}`);
    } finally {
      if (document.activeElement === this.#cancel) focused?.focus();
      this.busy = false;
      this.#bar.hidden = this.#cancel.hidden = true;
    }
  }

  async ask(stages, question, upload) {
    const manifest = await this.#manifest;
    return new Promise((resolve, reject) => {
      this.#reject = reject;
      if (!manifest) return this.#failed("Python could not be loaded.");
      this.#worker ??= new Worker(new URL("worker.js", import.meta.url), { type: "module" });
      this.#worker.onerror = () => this.#failed("Python could not be loaded.");
      this.#worker.onmessage = ({ data }) => {
        if ("progress" in data) return this.say(data.progress);
        if ("unloaded" in data) return this.#failed(`Python could not be loaded (${data.unloaded}).`);
        if ("crashed" in data) return this.#failed(`Python stopped (${data.crashed}).`);
        for (const stage of stages) this.#loaded.add(stage);
        if ("error" in data) reject(new Refusal(data));
        else resolve(data.result);
      };
      this.#worker.postMessage({ stages, manifest, question, upload });
    });
  }

  // Python cannot be interrupted without special headers, so its worker is ended.
  stop(...message) {
    this.#worker?.terminate();
    this.#worker = undefined;
    this.#loaded.clear();
    this.say(...message);
    this.#reject?.(new Stopped());
  }

  #failed(reason) {
    const href = new URL("book/reference/installing.html", ROOT);
    const link = make("a", { href }, "install the library, and use its command line");
    this.stop(`${reason} Check your connection and try again, or `, link, ".");
  }
}
