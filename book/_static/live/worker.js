// Runs the Python library, away from the page. Every file is checked against its hash before use.
const PYODIDE_FOLDER = "https://pyodide.invalid/"; // Never asked for: `fetch` below answers for it.
const download = self.fetch.bind(self);
const ready = new Set();
let pyodide, answer, written;

async function fetched(file, manifest) {
  const folder = new URL(file.own ? "." : manifest.address, import.meta.url);
  const digest = file.sha256.match(/../g).map((pair) => parseInt(pair, 16));
  const response = await download(new URL(file.name + (file.own ? `?${file.sha256}` : ""), folder), {
    integrity: `sha256-${btoa(String.fromCharCode(...digest))}`,
    credentials: "omit",
    referrerPolicy: "no-referrer",
  });
  if (!response.ok) throw new Error(`${file.name}: ${response.status}`);
  return response.arrayBuffer();
}

async function startPython(contents, manifest) {
  const module = (name) =>
    import(URL.createObjectURL(new Blob([contents.get(name)], { type: "text/javascript" })));
  // Pyodide asks for its own files by address. It gets the checked copies, and nothing else.
  self.fetch = async (address) => {
    const content = contents.get(String(address).replace(PYODIDE_FOLDER, ""));
    if (!content) throw new TypeError("this page makes no requests");
    return new Response(content, { headers: { "Content-Type": "application/wasm" } });
  };
  const { loadPyodide } = await module("pyodide.mjs");
  pyodide = await loadPyodide({
    indexURL: PYODIDE_FOLDER,
    createPyodideModule: (await module("pyodide.asm.mjs")).default,
    lockFileContents: { info: manifest.info, packages: {} },
    env: { HOME: "/home/pyodide", MPLBACKEND: "agg" },
  });
}

async function prepare(stages, manifest, progress) {
  const files = stages.filter((stage) => !ready.has(stage)).flatMap((stage) => manifest.stages[stage]);
  if (!files.length) return;
  const total = files.reduce((sum, file) => sum + file.bytes, 0);
  const contents = new Map();
  let done = 0;
  const report = () => progress(`Downloading: ${Math.ceil(done / 1e6)} of ${Math.ceil(total / 1e6)} MB`);
  report();
  const get = async (file) => {
    contents.set(file.name, await fetched(file, manifest));
    done += file.bytes;
    report();
  };
  // Python starts while its packages are still on their way.
  const packages = files.filter((file) => file.own || file.name.endsWith(".whl"));
  await Promise.all(files.filter((file) => !packages.includes(file)).map(get));
  await Promise.all([
    Promise.all(packages.map(get)).then(() => progress("Starting Python")),
    pyodide ?? startPython(contents, manifest),
  ]);
  // A wheel that is only unpacked has its compiled parts loaded when they are first imported.
  // Pyodide's own loader would load them all at once, which takes much longer.
  const site = pyodide.runPython("import site; site.getsitepackages()[0]");
  for (const file of packages) pyodide.unpackArchive(contents.get(file.name), "zip", { extractDir: site });
  contents.clear();
  pyodide.runPython("import importlib; importlib.invalidate_caches()");
  progress("Loading the library");
  answer ??= pyodide.pyimport("trueprev.web.bridge").answer;
  for (const stage of stages) ready.add(stage);
}

// Gives Python the reader's file, in the worker's own memory, and returns its path.
async function write({ file, version }) {
  const path = `/home/pyodide/${file.name.replaceAll("/", "_")}`;
  if (written !== version) {
    pyodide.FS.writeFile(path, new Uint8Array(await file.arrayBuffer()));
    written = version;
  }
  return path;
}

self.onmessage = async ({ data: { stages, manifest, question, upload } }) => {
  const progress = (text) => self.postMessage({ progress: text });
  try {
    await prepare(stages, manifest, progress);
  } catch (error) {
    return self.postMessage({ unloaded: String(error) });
  }
  try {
    if (upload) question.path = await write(upload);
    self.postMessage(JSON.parse(answer(JSON.stringify(question), progress)));
  } catch (error) {
    self.postMessage({ crashed: String(error).trim().split("\n").at(-1) });
  }
};
