// The calculator's forms. All arithmetic, and every check of the input, is done by the library.
import { Python, Refusal, button, make, save } from "./python.js";

const TO_COUNT = ["numbers"];
const TO_LOOK = [...TO_COUNT, "files"];
const TO_ANALYSE = [...TO_LOOK, "plots"];
const TO_REPORT = [...TO_ANALYSE, "notebooks"];

const root = document.querySelector(".calculator");
const answer = root.querySelector("[data-answer]");
const forms = new Map([...root.querySelectorAll("form")].map((form) => [form.dataset.form, form]));
const fileForm = forms.get("file");
const python = new Python();
let upload;
root.querySelector("[data-status]").append(python.status);

function entries(form) {
  const found = {};
  for (const control of form.querySelectorAll("[name]:not([type=file])")) {
    const ticked = [...control.querySelectorAll(":checked")].map((box) => box.value);
    found[control.name] = "columns" in control.dataset ? ticked : control.value;
  }
  return found;
}

// An option that a link or an earlier file has left set must not act unseen.
function unfoldChanged(form) {
  const given = entries(form);
  for (const control of form.querySelectorAll("details [name]")) {
    const usual = control.options?.[0].value ?? control.defaultValue ?? "";
    if (String(given[control.name]) !== usual) control.closest("details").open = true;
  }
}

function choose(name) {
  for (const [each, form] of forms) form.hidden = each !== name;
  root.querySelector(`[name=form][value=${name}]`).checked = true;
  answer.replaceChildren();
  if (!python.busy) python.say();
}

async function tellSizes() {
  const tell = async (element, stages, words) => {
    const size = await python.megabytes(stages);
    element.textContent = size ? `${words} about ${size} MB, once.` : "";
  };
  for (const [name, form] of forms) {
    const stages = name === "file" ? TO_ANALYSE : TO_COUNT;
    await tell(form.querySelector("[data-download]"), stages, "This first downloads");
  }
  await tell(root.querySelector("[data-download-to-look]"), TO_LOOK, "Reading it first downloads");
  for (const note of answer.querySelectorAll("[data-download]")) {
    await tell(note, TO_REPORT, "The report first downloads");
  }
}

function showError(form, message, field) {
  const control = (field && form.elements.namedItem(field)) || (form === fileForm && form.elements.file);
  const sentence = message.replace(/^(?!trueprev)[a-z]+(?= )/, (word) => word[0].toUpperCase() + word.slice(1));
  if (!control) return python.say(sentence);
  document.getElementById(`${control.id}-error`).textContent = sentence;
  control.ariaInvalid = "true";
  control.closest("[data-options]")?.removeAttribute("hidden");
  control.closest("details")?.setAttribute("open", "");
  python.say("Please correct the marked field.");
  control.focus();
}

// Runs one job for a form, and puts any refusal beside its field.
function attempt(form, job) {
  return python.work(async () => {
    for (const error of form.querySelectorAll(".error")) error.textContent = "";
    for (const control of form.querySelectorAll("[aria-invalid]")) control.ariaInvalid = null;
    try {
      await job();
      python.say();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      showError(form, error.message, error.field);
    } finally {
      tellSizes();
    }
  });
}

function table({ headings, rows }) {
  const head = make("tr", {}, ...headings.map((text) => make("th", { scope: "col" }, text)));
  const body = rows.map((row) => make("tr", {}, ...row.map((text) => make("td", {}, text))));
  const whole = make("table", {}, make("thead", {}, head), make("tbody", {}, ...body));
  return make("div", { className: "scrolls", tabIndex: 0 }, whole);
}

// An answer is shown only beside the very input that gave it.
function showAnswer(form, given, parts) {
  if (form.hidden || JSON.stringify(entries(form)) !== JSON.stringify(given)) return;
  answer.className = "";
  answer.replaceChildren(...parts);
  answer.focus();
}

async function calculateTyped(name, form) {
  const given = entries(form);
  const result = await python.ask(TO_COUNT, { form: name, entries: given });
  // The part after # is never sent to a server.
  const link = new URL(location.pathname, location.href);
  link.hash = new URLSearchParams({ form: name, ...given });
  showAnswer(form, given, [
    make("p", { className: "headline" }, result.headline),
    make("p", {}, result.basis),
    ...result.notes.map((note) => make("p", { className: "caution" }, make("b", {}, "Note: "), note)),
    make("h3", {}, "A sentence to quote"),
    make("blockquote", {}, result.sentence),
    make("h3", {}, "The same in Python"),
    make("pre", { tabIndex: 0 }, result.call),
    make("p", {}, make("a", { href: link.href, id: "share" }, "A link to these inputs"), ", to copy and share."),
  ]);
}

function offerColumns(names, values) {
  for (const select of fileForm.querySelectorAll("[data-column]")) {
    const kept = select.value;
    select.replaceChildren(new Option("", ""), ...names.map((name) => new Option(name, name)));
    select.value = names.includes(kept) ? kept : "";
  }
  for (const group of fileForm.querySelectorAll("[data-columns]")) {
    const kept = entries(fileForm)[group.name];
    const box = (value) => make("input", { type: "checkbox", value, checked: kept.includes(value) });
    group.querySelector("div").replaceChildren(...names.map((name) => make("label", {}, box(name), name)));
  }
  const suggestions = make("datalist", { id: "file-labels" });
  fileForm.querySelector("datalist")?.remove();
  fileForm.append(suggestions);
  fileForm.elements.reference.setAttribute("list", suggestions.id);
  fileForm.elements.by.onchange = () => {
    const { by } = entries(fileForm);
    const labels = by.length === 1 ? values[names.indexOf(by[0])] : [];
    suggestions.replaceChildren(...labels.map((label) => new Option(label)));
  };
}

async function look() {
  const preview = fileForm.querySelector("[data-preview]");
  preview.replaceChildren();
  const question = { form: "file", task: "look", entries: entries(fileForm) };
  const found = await python.ask(TO_LOOK, question, upload);
  preview.append(make("p", {}, found.description), table(found.table));
  offerColumns(found.table.headings, found.values);
  unfoldChanged(fileForm);
  fileForm.querySelector("[data-options]").hidden = false;
}

async function takeFile(file) {
  if (!file) return;
  if (python.busy) {
    python.stop();
    await new Promise((resolve) => setTimeout(resolve));
  }
  const most = Number(fileForm.querySelector("[data-most]").dataset.most);
  answer.replaceChildren();
  fileForm.querySelector("[data-preview]").replaceChildren();
  fileForm.querySelector("[data-options]").hidden = true;
  fileForm.elements.sheet.value = fileForm.elements.encoding.value = "";
  upload = undefined;
  await attempt(fileForm, () => {
    if (file.size > most * 1e6) {
      const size = `The file has ${Math.ceil(file.size / 1e6)} MB, and this page takes at most ${most} MB.`;
      throw new Refusal({ error: `${size} The command line takes much larger files.` });
    }
    upload = { file, version: Math.random() };
    return look();
  });
}

function part({ heading, text, table: cells, png, alt }) {
  if (heading) return [make("h3", {}, heading)];
  if (text) return text.map((sentence) => make("p", {}, sentence));
  return [cells ? table(cells) : make("img", { src: `data:image/png;base64,${png}`, alt })];
}

async function calculateFile() {
  const given = entries(fileForm);
  const parts = await python.ask(TO_ANALYSE, { form: "file", task: "analyse", entries: given }, upload);
  const downloads = { "prevalence.csv": "Table as CSV", "prevalence.xlsx": "Table as xlsx" };
  if (given.covariate.length) {
    Object.assign(downloads, { "regression.csv": "Regression as CSV", "regression.xlsx": "Regression as xlsx" });
  }
  Object.assign(downloads, { report: "Report", notebook: "Report's notebook" });
  const get = async (what) => {
    const question = { form: "file", task: "download", what, entries: given };
    const file = await python.ask(what.includes(".") ? TO_ANALYSE : TO_REPORT, question, upload);
    save(file.name, Uint8Array.from(atob(file.base64), (letter) => letter.charCodeAt(0)));
  };
  const buttons = Object.entries(downloads).map(([what, text]) =>
    button(text, () => attempt(fileForm, () => get(what))),
  );
  const size = make("small");
  size.dataset.download = "";
  const bar = [make("h3", {}, "Download"), make("p", { className: "buttons" }, ...buttons, size)];
  showAnswer(fileForm, given, [...bar, ...parts.flatMap(part)]);
}

// A link only fills in fields that exist, as text. It starts nothing.
function followLink() {
  const shared = new URLSearchParams(location.hash.slice(1));
  const name = shared.get("form");
  if (!forms.has(name)) return false;
  if (name !== "file") {
    forms.get(name).reset();
    for (const control of forms.get(name).querySelectorAll("[name]")) {
      if (shared.has(control.name)) control.value = shared.get(control.name);
    }
    unfoldChanged(forms.get(name));
  }
  choose(name);
  return true;
}

for (const [name, form] of forms) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (python.busy) return;
    answer.replaceChildren();
    attempt(form, () => (name === "file" ? calculateFile() : calculateTyped(name, form)));
  });
  form.addEventListener("input", () => (answer.className = "outdated"));
}
root.querySelector(".forms").addEventListener("change", (event) => choose(event.target.value));
fileForm.elements.file.addEventListener("change", (event) => takeFile(event.target.files[0]));
for (const control of [fileForm.elements.sheet, fileForm.elements.encoding]) {
  control.addEventListener("change", () => upload && attempt(fileForm, look));
}
root.addEventListener("dragover", (event) => event.preventDefault());
root.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  choose("file");
  fileForm.elements.file.files = event.dataTransfer.files;
  takeFile(event.dataTransfer.files[0]);
});
addEventListener("hashchange", followLink);
if (!followLink()) choose("one");
tellSizes();
