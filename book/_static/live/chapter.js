// Makes a chapter's cells editable, and runs them in place.
import { Python, ROOT, button, make, save } from "./python.js";

const STAGES = ["numbers", "files", "plots", "notebooks"];
const article = document.querySelector("article.bd-article");
const source = new URL(`_sources/${location.pathname.slice(ROOT.pathname.length)}`, ROOT);
source.pathname = source.pathname.replace(/(\.html)?$/, ".ipynb");
const python = new Python();
const panel = make("div", { className: "live chapter-panel" });
const computedProse = [...article.querySelectorAll("span.output.text_plain")];
const notice = make(
  "p",
  { className: "caution", hidden: true },
  "You have edited the code. Numbers with a dashed line under them, and all other sentences and " +
    "captions, describe the original chapter. A faded result has not been run since your edit.",
);
let notebook, cells;

const tagged = (cell, tag) => (cell.json.metadata.tags ?? []).includes(tag);

function render(output, alt) {
  const { data = {}, metadata = {} } = output;
  if (output.output_type === "error") {
    const trace = output.traceback.join("\n").replace(/\x1b\[[\d;]*m/g, "");
    return make(
      "div",
      { className: "failure", role: "alert" },
      make("p", {}, make("b", {}, `${output.ename}: `), output.evalue),
      make("details", {}, make("summary", {}, "Where it happened"), make("pre", {}, trace)),
    );
  }
  if (data["image/png"]) {
    const image = make("img", { src: `data:image/png;base64,${data["image/png"]}`, alt });
    return Object.assign(image, metadata["image/png"] && { width: metadata["image/png"].width });
  }
  if (data["text/html"]) {
    // This comes from the reader's own code, as in Jupyter. A fragment lets a slider's script run.
    const html = document.createRange().createContextualFragment(data["text/html"]);
    return make("div", { className: "output text_html" }, html);
  }
  return make("pre", { className: output.name ?? "" }, output.text ?? data["text/plain"] ?? "");
}

function show(cell, outputs) {
  const failed = outputs.some((output) => output.output_type === "error");
  const alt = cell.json.metadata.mystnb?.image?.alt ?? "A figure from this cell";
  const shown = outputs.map((output) => render(output, alt));
  // A figure keeps its caption, and its place as the target of links.
  const figure = cell.original.find((node) => node.matches?.("figure"))?.cloneNode(true);
  const image = shown.findIndex((node) => node.matches("img"));
  if (figure && image >= 0) {
    figure.replaceChildren(shown[image], ...figure.querySelectorAll("figcaption"));
    shown[image] = figure;
  }
  cell.output.replaceChildren(...shown);
  cell.output.classList.remove("outdated");
  cell.element.dataset.state = failed ? "failed" : "ran";
  if (failed) {
    cell.element.hidden = false;
    for (const fold of cell.element.querySelectorAll("details.hide")) fold.open = true;
    cell.output.scrollIntoView({ block: "center" });
  }
  return !failed;
}

function run(targets) {
  return python.work(async () => {
    const sources = cells.map((cell) => cell.editor.value);
    const edited = [...cells.keys()].filter((place) => sources[place] !== cells[place].text);
    const plan = await python.ask(STAGES, { task: "plan", sources, targets, edited });
    for (const [done, place] of plan.entries()) {
      python.say(`Running cell ${done + 1} of ${plan.length}`);
      const outputs = await python.ask(STAGES, { task: "run", place, source: sources[place] });
      if (!show(cells[place], outputs)) return python.say("Stopped at an error.");
    }
    markEdits(cells.findIndex((cell, place) => cell.editor.value !== sources[place]));
    const isVerified = plan.length === cells.length && !edited.length;
    python.say(isVerified ? "The whole chapter has run, and every check passed." : "Done.");
  });
}

// Running the parameters also runs the cells that show their results, up to the chapter's summary.
function withResults(place) {
  if (!tagged(cells[place], "parameters")) return [place];
  const end = notebook.cells.findIndex(
    (cell, index) => index > cells[place].index && /^## (Summary|In your own code)/m.test(cell.source.join("")),
  );
  return [...cells.keys()].filter((other) => other >= place && (end < 0 || cells[other].index < end));
}

// Fades the results from an edited cell onwards, and marks the prose if anything is edited.
function markEdits(from) {
  if (from >= 0) for (const cell of cells.slice(from)) cell.output.classList.add("outdated");
  const edited = cells.some((cell) => cell.editor.value !== cell.text);
  notice.hidden = !edited;
  for (const number of computedProse) {
    number.classList.toggle("from-the-original", edited);
    number.title = edited ? "Computed for the original chapter, and not for your edits" : "";
  }
}

function fit(editor) {
  editor.rows = editor.value.split("\n").length;
}

function makeEditable(cell, place) {
  const editor = make("textarea", {
    value: cell.text,
    spellcheck: false,
    autocapitalize: "off",
    wrap: "off",
    ariaLabel: `Code cell ${place + 1}. Shift and Enter runs it.`,
    oninput: () => (fit(editor), markEdits(place)),
    onkeydown(event) {
      event.stopPropagation(); // The theme has keys of its own for searching and turning pages.
      if (event.key !== "Enter" || !event.shiftKey) return;
      event.preventDefault();
      run(withResults(place));
    },
  });
  fit(editor);
  const controls = make("div", { className: "live editor" }, editor, button("Run", () => run(withResults(place))));
  let input = cell.element.querySelector(".cell_input");
  if (!input) {
    // A check that the page leaves out appears only if it fails.
    input = make("div", { className: "cell_input" });
    cell.element.prepend(input);
    cell.element.hidden = true;
  }
  input.replaceChildren(controls);
  let output = cell.element.querySelector(".cell_output");
  if (!output) {
    output = make("div", { className: "cell_output docutils container" });
    (tagged(cell, "hide-cell") ? input.parentElement : cell.element).append(output);
  }
  Object.assign(cell, { editor, output, original: [...output.childNodes] });
}

// Pairs the notebook's code cells with the page's. A check that the page leaves out is an empty one.
function findCells() {
  const elements = [...article.querySelectorAll("div.cell")];
  const code = [...notebook.cells.entries()].filter(([, json]) => json.cell_type === "code");
  if (elements.length !== code.length) throw new Error("the page and its notebook differ");
  return code.map(([index, json], place) => ({ index, json, text: json.source.join(""), element: elements[place] }));
}

function reset() {
  if (python.busy) python.stop();
  for (const cell of cells) {
    cell.editor.value = cell.text;
    fit(cell.editor);
    cell.output.replaceChildren(...cell.original);
    cell.output.classList.remove("outdated");
    cell.element.hidden = tagged(cell, "remove-input");
    delete cell.element.dataset.state;
  }
  markEdits(-1);
  python.say("The chapter is back as it was written.");
}

function downloadEdited() {
  const edited = structuredClone(notebook);
  for (const cell of cells) edited.cells[cell.index].source = cell.editor.value.split(/(?<=\n)/);
  save(source.pathname.split("/").at(-1), `${JSON.stringify(edited, null, 1)}\n`);
}

function addFile(file) {
  return python.work(async () => {
    await python.ask(STAGES, { task: "take a file" }, { file, version: Math.random() });
    python.say(`The code can now read "${file.name}". The file stays on your computer.`);
  });
}

async function start(everything) {
  if (cells) return;
  try {
    notebook = await (await fetch(source)).json();
    cells ??= findCells();
  } catch {
    const link = make("a", { href: new URL("book/reference/installing.html", ROOT) }, "install the library");
    return python.say("This chapter could not be loaded. You can download it, and ", link, ".");
  }
  cells.forEach(makeEditable);
  const picker = make("input", { type: "file", hidden: true, onchange: () => addFile(picker.files[0]) });
  const runAll = button("Run all", () => run([...cells.keys()]), "main");
  const buttons = [button("Reset", reset), button("Download", downloadEdited), button("Add a file", () => picker.click())];
  panel.replaceChildren(
    make("p", {}, "Edit any cell, and press Run or Shift+Enter. The earlier cells that it needs run first."),
    make("p", { className: "buttons" }, runAll, ...buttons, picker),
    notice,
  );
  // The status follows the reader down the page.
  document.body.append(make("div", { className: "live chapter-status" }, python.status));
  runAll.focus();
  await run(everything ? [...cells.keys()] : [0]);
}

const isPaper = /\/papers\/[a-z]+\d{4}/.test(location.pathname);
const size = make("small");
panel.append(
  make(
    "p",
    { className: "buttons" },
    button("Run this chapter", () => start(false)),
    ...(isPaper ? [button("Verify this paper", () => start(true))] : []),
    size,
  ),
  python.status,
);
python.megabytes(STAGES).then((megabytes) => {
  // A page that was opened as a file, and not from a server, cannot start a worker.
  if (!megabytes) return;
  size.textContent = `This runs in your browser, after a download of about ${megabytes} MB.`;
  article.querySelector("h1").after(panel);
});
