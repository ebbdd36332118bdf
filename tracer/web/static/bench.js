// The bench page. A sweep belongs to the server: closing this tab neither stops nor strands it.

import { parse, replaceContent } from "./site.js";

const byId = (id) => document.getElementById(id);
const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
const element = (tag, textContent, className = "") => Object.assign(document.createElement(tag), { textContent, className });
const PROGRESS_SECONDS = 0.15; // between two looks at a running sweep
const SENSOR_SECONDS = 2;
const STATES = {
  idle: "Ready.",
  running: "Sweeping…",
  done: "Done. The module is at open circuit.",
  stopped: "Stopped. The module is at open circuit.",
};

async function ask(path, options) {
  const response = await fetch(path, options);
  if (!response.ok) throw new Error((await response.json()).detail);
  return response;
}

function say(text, bad = false) {
  Object.assign(byId("state"), { textContent: text, className: bad ? "warning" : "" });
}

async function follow() {
  byId("start").disabled = true;
  try {
    let sweep;
    do {
      if (sweep) await pause(PROGRESS_SECONDS);
      sweep = await (await ask("/api/sweeps/current")).json();
      byId("progress").value = sweep.progress;
      say(sweep.error ?? STATES[sweep.state], Boolean(sweep.error));
    } while (sweep.state === "running");
    if (sweep.curves.length) {
      const result = await ask(`/bench/result?${sweep.curves.map((id) => `id=${id}`).join("&")}`);
      await replaceContent(byId("result"), parse(await result.text()).body.childNodes);
    }
  } catch (error) {
    say(error.message, true);
  }
  byId("start").disabled = false;
}

byId("sweep").addEventListener("submit", async (event) => {
  event.preventDefault();
  byId("start").disabled = true;
  say(STATES.running);
  replaceContent(byId("result"), []);
  try {
    const body = JSON.stringify(Object.fromEntries(new FormData(event.target)));
    await ask("/api/sweeps", { method: "POST", headers: { "Content-Type": "application/json" }, body });
    await follow();
  } catch (error) {
    say(error.message, true);
    byId("start").disabled = false;
  }
});

byId("stop").addEventListener("click", async () => {
  try {
    await ask("/api/stop", { method: "POST" });
    say(STATES.stopped);
  } catch (error) {
    say(`Not verified safe. ${error.message}`, true);
  }
});

async function watchSensors() {
  for (;; await pause(SENSOR_SECONDS)) {
    if (document.hidden) continue;
    const reading = await ask("/api/sensors").then((response) => response.json(), () => ({ busy: true }));
    byId("sensors").classList.toggle("stale", Boolean(reading.busy));
    if ("unsafe" in reading) Object.assign(byId("unsafe"), { textContent: reading.unsafe, hidden: !reading.unsafe });
    if (reading.busy) continue;
    byId("sensors").replaceChildren(...reading.items.map(({ name, value, unit }) => {
      const tile = element("div", "");
      tile.append(element("dt", name), element("dd", value === null ? "fault" : `${value.toFixed(1)} ${unit}`));
      return tile;
    }));
  }
}

async function upload(store) {
  const [file] = byId("file").files;
  if (!file) return;
  byId("store").disabled = true;
  const query = new URLSearchParams([...new FormData(byId("upload")), ["name", file.name], ["store", store]]);
  try {
    if (file.size > byId("upload").dataset.largest) throw new Error("That file is too large to upload. Use `tracer import`.");
    const response = await ask(`/api/uploads?${query}`, { method: "POST", headers: { Accept: "text/html" }, body: file });
    await replaceContent(byId("uploaded"), parse(await response.text()).body.childNodes);
    byId("store").disabled = !byId("uploaded").querySelector("[data-storable]");
  } catch (error) {
    replaceContent(byId("uploaded"), [element("p", error.message, "warning")]);
  }
}

byId("upload").addEventListener("submit", (event) => {
  event.preventDefault();
  upload(false);
});
byId("file").addEventListener("change", () => upload(false));
byId("store").addEventListener("click", () => upload(true));
follow();
watchSensors();
