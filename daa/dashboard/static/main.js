// Asks for the state, draws it, and asks again. A slow or hidden page therefore just asks less often.

import { Charts } from "./charts.js";
import { byId, changes, setText } from "./dom.js";
import { Loads } from "./loads.js";
import { NetworkMap } from "./map.js";
import { showClient, showFigures, showHeader, showLog, showStatus } from "./panels.js";

const BUSY_MS = 120;
const SETTLED_MS = 300;
const RETRY_MS = 1000;
const PATIENCE_MS = 15000;

let network = null;
let selected = null;
let coordinatorUp = true;
let sliding = false;

const map = new NetworkMap(select);
const loads = new Loads((ap) => map.focus(ap), (agent, running) => control({ agent, running }));
const charts = new Charts();
const newNames = changes();

async function ask(path, options = {}) {
  const response = await fetch(`api/${path}`, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });
  const answer = response.status === 204 ? null : await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

async function control(order) {
  try {
    const headers = { "Content-Type": "application/json" };
    await ask("control", { method: "POST", headers, body: JSON.stringify(order) });
    setText(byId("complaint"), "");
  } catch (error) {
    setText(byId("complaint"), `That did not work: ${error.message}`);
  }
}

function select(name) {
  selected = name;
  byId("find").value = name ?? "";
  map.select(name);
  if (name === null) showClient(network, null);
}

function showControls(state, allowed) {
  byId("controls").hidden = !allowed;
  byId("coordinator").hidden = state.coordinator === null;
  coordinatorUp = state.coordinator;
  setText(byId("coordinator"), `${coordinatorUp ? "Kill" : "Restart"} coordinator`);
  if (!allowed || sliding) return;
  byId("loss").value = Math.round(100 * state.loss);
  setText(byId("loss-value"), `${Number((100 * state.loss).toFixed(1))}%`);
}

function show(answer, client) {
  const state = answer.state;
  network = answer.network ?? network;
  state.maximum = Math.max(0, ...state.loads);
  state.baseline = Math.max(0, ...state.strongest);
  if (answer.network && newNames(network.clients)) {
    byId("names").replaceChildren(...network.clients.map((name) => new Option("", name)));
  }
  showHeader(network, state);
  showControls(state, answer.controls);
  showFigures(network, state);
  map.show(network, state);
  loads.show(network, state, answer.controls);
  charts.show(state);
  showLog(state.log);
  showClient(network, client?.name === selected ? client : null);
}

async function poll() {
  let wait = RETRY_MS;
  const again = () => setTimeout(() => requestAnimationFrame(poll), wait);
  let answers;
  try {
    answers = await Promise.all([
      ask(`state?network=${network?.version ?? ""}`),
      selected === null ? null : ask(`client?${new URLSearchParams({ name: selected })}`),
    ]);
  } catch {
    showStatus("Disconnected", "showing the last known state");
    return again();
  }
  wait = answers[0].state.settled ? SETTLED_MS : BUSY_MS;
  again();
  show(...answers);
}

byId("coordinator").addEventListener("click", () => control({ agent: "coordinator", running: !coordinatorUp }));
byId("loss").addEventListener("input", ({ target }) => {
  sliding = true;
  setText(byId("loss-value"), `${target.value}%`);
});
byId("loss").addEventListener("change", async ({ target }) => {
  await control({ loss: target.value / 100 });
  // A state that was built before the change may still be on its way.
  setTimeout(() => (sliding = false), RETRY_MS);
});
byId("find").addEventListener("input", ({ target }) => {
  if (!target.value || network?.clients.includes(target.value)) select(target.value || null);
});
byId("close").addEventListener("click", () => select(null));
addEventListener("keydown", ({ key }) => key === "Escape" && select(null));
poll();
