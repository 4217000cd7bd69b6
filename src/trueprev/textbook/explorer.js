// Shows the frame that the sliders select. Every frame was computed in Python.
for (const root of document.querySelectorAll(".trueprev-explorer:not([data-ready])")) {
  root.dataset.ready = "";
  const { labels, frames, pool } = JSON.parse(root.querySelector("script").textContent);
  const sliders = [...root.querySelectorAll("input")];
  const show = () => {
    let index = 0;
    sliders.forEach((slider, i) => {
      const label = labels[i][slider.value];
      slider.setAttribute("aria-valuetext", label);
      slider.closest("label").querySelector("b").textContent = label;
      index = index * labels[i].length + Number(slider.value);
    });
    const [readout, ...paths] = frames[index].map((item) => pool[item]);
    root.querySelector("output").textContent = readout;
    root.querySelectorAll("path[data-shape]").forEach((path, i) => path.setAttribute("d", paths[i]));
  };
  for (const slider of sliders) {
    slider.disabled = false;
    slider.addEventListener("input", show);
  }
  show();
}
