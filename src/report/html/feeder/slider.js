// Redraws the feeder diagram for the chosen step. slider.rs describes the data.
const [step, base, zoom, readout, source] = ["step", "base", "zoom", "readout", "frames"].map((id) =>
  document.getElementById(id),
);
const { frames, range, colours, missing, outside } = JSON.parse(source.textContent);
const drawing = step.closest("figure").querySelector(".drawing");
const dots = [...drawing.querySelectorAll(".buses circle")];
const names = dots.map((dot) => dot.textContent);

function colour(voltage) {
  const level = Math.floor(((voltage - range[0]) / (range[1] - range[0])) * colours.length);
  return colours[Math.max(0, Math.min(colours.length - 1, level))];
}

function draw() {
  const frame = frames[step.value][base?.checked ? 1 : 0];
  readout.textContent = frame.text;
  const solved = frame.voltages.length > 0;
  dots.forEach((dot, index) => {
    const voltage = Math.abs(frame.voltages[index]) / 1e4;
    dot.setAttribute("fill", solved ? colour(voltage) : missing);
    dot.setAttribute("stroke", frame.voltages[index] < 0 ? outside : "none");
    dot.firstChild.textContent = solved ? `${names[index]}: ${voltage.toFixed(4)} pu` : names[index];
  });
  const open = new Set(frame.open);
  for (const part of drawing.querySelectorAll("[data-branch]")) {
    const isShown = open.has(Number(part.dataset.branch)) === part.classList.contains("open");
    part.setAttribute("display", isShown ? "inline" : "none");
  }
}

// What is in the middle of the view stays there.
function magnify() {
  const x = (drawing.scrollLeft + drawing.clientWidth / 2) / drawing.scrollWidth;
  const y = (drawing.scrollTop + drawing.clientHeight / 2) / drawing.scrollHeight;
  drawing.classList.toggle("zoomed", zoom.value > 0);
  drawing.firstElementChild.style.width = `${100 * 2 ** zoom.value}%`;
  drawing.scrollTo(
    x * drawing.scrollWidth - drawing.clientWidth / 2,
    y * drawing.scrollHeight - drawing.clientHeight / 2,
  );
}

step.disabled = frames.length === 1;
step.addEventListener("input", draw);
base?.addEventListener("input", draw);
zoom.addEventListener("input", magnify);
draw();
