// Charts, ticking, tidy filter addresses, and pages that update by themselves.

let plotly;
const USUAL_LEGEND = 50; // pixels that a chart's height allows for
const TALLEST_LEGEND = 210; // a taller one scrolls

// plotly.js is large, so only pages with a chart load it.
function loadPlotly() {
  plotly ??= new Promise((resolve) => {
    const script = Object.assign(document.createElement("script"), { src: "/static/plotly.min.js", onload: resolve });
    document.head.append(script);
  });
  return plotly;
}

function layoutOf(chart) {
  const axis = (text) => ({ title: { text, standoff: 8 }, automargin: true, gridcolor: "#e9edf1", zerolinecolor: "#9aa9b8" });
  const layout = {
    margin: { l: 50, r: 10, t: 34, b: 45 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2733" },
    xaxis: axis(chart.x),
    yaxis: { ...axis(chart.y), type: chart.log ? "log" : "linear", exponentformat: "e" },
    legend: { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom", maxheight: TALLEST_LEGEND },
    showlegend: chart.data.some((trace) => trace.showlegend),
    hovermode: "closest",
    barmode: "relative",
    bargap: 0.45,
    // A finger that drags across a chart is scrolling the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
  if (chart.named) layout.xaxis.type = "category";
  if (chart.y2) {
    layout.yaxis2 = { ...axis(chart.y2), side: "right", rangemode: "tozero", showgrid: false, zeroline: false, color: "#946200" };
    Object.assign(layout.xaxis, { tickformat: "%H:%M", tickangle: 0 });
    Object.assign(layout.yaxis, { overlaying: "y2", rangemode: "tozero", tickmode: "auto" });
  }
  return layout;
}

// A legend of many rows makes the chart taller, instead of taking the room of the data.
function makeRoomForLegend(plot) {
  const height = plot.querySelector(".legend .bg")?.getBoundingClientRect().height ?? 0;
  const extra = `${Math.max(0, Math.round(height) - USUAL_LEGEND)}px`;
  if (extra === (plot.style.getPropertyValue("--legend") || "0px")) return;
  plot.style.setProperty("--legend", extra);
  Plotly.Plots.resize(plot);
}

export async function drawCharts(root) {
  for (const plot of root.querySelectorAll("[data-chart]:not(.js-plotly-plot)")) {
    await loadPlotly();
    const chart = JSON.parse(plot.dataset.chart);
    const modeBarButtons = [["zoom2d", "pan2d", "resetScale2d", "toImage"]];
    await Plotly.newPlot(plot, chart.data, layoutOf(chart), { responsive: true, displaylogo: false, modeBarButtons });
    makeRoomForLegend(plot);
    plot.on("plotly_afterplot", () => makeRoomForLegend(plot));
  }
}

// A chart whose data are the same keeps its zoom, and what was unfolded stays so.
export function replaceContent(element, nodes) {
  const drawn = new Set(element.querySelectorAll(".js-plotly-plot"));
  const unfolded = [...element.querySelectorAll("details[id][open]")].map((details) => details.id);
  element.replaceChildren(...nodes);
  for (const plot of element.querySelectorAll("[data-chart]")) {
    const same = [...drawn].find((old) => old.dataset.chart === plot.dataset.chart);
    if (drawn.delete(same)) plot.replaceWith(same);
  }
  drawn.forEach((plot) => Plotly.purge(plot));
  unfolded.forEach((id) => document.getElementById(id)?.setAttribute("open", ""));
  return drawCharts(element);
}

export const parse = (text) => new DOMParser().parseFromString(text, "text/html");

function keepFresh(region) {
  let shown = region.innerHTML;
  const refresh = async () => {
    try {
      // Replacing the content would take the keyboard's place away.
      if (!document.hidden && !region.querySelector(":focus-visible, :popover-open")) {
        const fresh = parse(await (await fetch(location.href)).text()).querySelector("[data-refresh]");
        region.dataset.refresh = fresh.dataset.refresh;
        if (fresh.innerHTML !== shown) {
          shown = fresh.innerHTML;
          await replaceContent(region, fresh.childNodes);
        }
      }
    } catch {
      // Old numbers must not pass for live ones.
      if (shown) {
        region.prepend(Object.assign(document.createElement("p"), { className: "warning", textContent: "The server does not answer, so this is out of date." }));
      }
      shown = "";
    }
    setTimeout(refresh, 1000 * region.dataset.refresh);
  };
  setTimeout(refresh, 1000 * region.dataset.refresh);
}

function followTicks() {
  const boxes = [...document.querySelectorAll("input[type=checkbox][name=id]")];
  const update = () => {
    document.querySelectorAll("[data-needs-tick]").forEach((button) => (button.disabled = !boxes.some((box) => box.checked)));
  };
  document.getElementById("tick-all")?.addEventListener("change", (event) => boxes.forEach((box) => (box.checked = event.target.checked)));
  document.addEventListener("change", update);
  addEventListener("pageshow", update);
  update();
}

// The browser opens and closes an explanation; this puts it beside its tag and inside the window.
function placeExplanation({ target }) {
  const tag = target.closest("button.explained");
  if (!tag) return;
  const explanation = (tag.popoverTargetElement = tag.nextElementSibling);
  const { left, top, bottom } = tag.getBoundingClientRect();
  const below = bottom < innerHeight / 2;
  explanation.style.setProperty("--left", `${left}px`);
  explanation.style.top = `${scrollY + (below ? bottom + 6 : top - 6)}px`;
  explanation.style.translate = below ? "" : "0 -100%";
  explanation.style.maxHeight = `${(below ? innerHeight - bottom : top) - 16}px`;
}

document.addEventListener("click", placeExplanation);
document.getElementById("filters")?.addEventListener("formdata", ({ formData }) => {
  [...formData].filter(([, value]) => value === "").forEach(([name]) => formData.delete(name));
});
document.querySelectorAll("[data-refresh]").forEach(keepFresh);
followTicks();
drawCharts(document);
