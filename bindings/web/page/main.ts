// Ties the controls, the worker and the viewer together.

import { IDENTITY } from "../js/convert.js";
import type { Style } from "../js/index.js";
import { dropped, flagsIn, orderFor, picked } from "./chosen.js";
import type { Download, NamedFile, News, Order, Report } from "./messages.js";
import { addFacts, addMessage, addVerdict, clear, element, enter, isIn, save } from "./panel.js";
import { Viewer } from "./viewer.js";

const DEMO_REACH = 2.2;
const INVITATION = "Press Demo, or drop a recording here.";

let worker: Worker | undefined;
let task: Order | undefined;
/** Undefined for the demo. */
let chosen: NamedFile[] | undefined;
let frames = 0;
let isPaused = false;
let hasAdapter = false;

const send = (order: Order) => worker?.postMessage(order);
const viewer = new Viewer(element("view"), (viewpoint) => send({ kind: "draw", viewpoint }));
const flags = () => flagsIn(element<HTMLInputElement>("flags").value);

/** A new worker frees all that the last task held, and gets a new device if that was lost. */
function start(order?: Order): void {
  worker?.terminate();
  worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  worker.onmessage = ({ data, target }: MessageEvent<News>) => target === worker && hear(data);
  worker.onerror = (event) => event.message || fail("the engine did not load; reload the page", true);
  task = order;
  clear();
  viewer.clear();
  setPaused(false);
  if (!order) return;
  enter("working", order.kind === "test" ? "Testing this GPU…" : "Reading…");
  send(order);
}

function open(files: NamedFile[] | undefined): void {
  chosen = files;
  start(files ? orderFor(files, flags()) : { kind: "scan", path: "", flags: flags() });
}

async function openWhenRead(files: Promise<NamedFile[]> | NamedFile[] | undefined): Promise<void> {
  try {
    open(await files);
  } catch (error) {
    addMessage("error", (error as Error).message);
  }
}

function setPaused(paused: boolean): void {
  isPaused = paused;
  element("pause").textContent = paused ? "Resume" : "Pause";
}

function fail(text: string, isFatal: boolean): void {
  addMessage("error", text);
  if (isFatal) worker?.terminate();
  if (!hasAdapter) enter("unavailable", "depthfuse cannot run in this browser.");
  else if (isFatal || isIn("working")) enter("idle", INVITATION);
}

function finish(report: Report): void {
  element("strip").replaceChildren();
  for (const verdict of report.verdicts) addVerdict(verdict, report.frames);
  addFacts([
    ["time", `${report.ms_per_frame.toFixed(1)} ms a frame`],
    ["loops", `${report.loops.length} closed`],
  ]);
  if (report.ate_rmse_m !== undefined) addFacts([["ATE", `${(100 * report.ate_rmse_m).toFixed(2)} cm`]]);
  enter(report.tracked ? "scanned" : "idle", `Tracked ${report.tracked} of ${report.frames} frames.`);
  viewer.refresh();
}

function showAlignment({ result, source, target }: Extract<News, { kind: "aligned" }>): void {
  const before = element<HTMLInputElement>("before");
  const rows = [0, 1, 2, 3].map((row) =>
    [0, 4, 8, 12].map((first) => result.targetFromSource[first + row]?.toFixed(6).padStart(10)).join(" "),
  );
  if (task?.kind === "align")
    addFacts([
      ["yellow", `${task.files[0].path}, which moves`],
      ["blue", task.files[1].path],
    ]);
  addFacts([
    ["overlap", `${(100 * result.overlap).toFixed(0)}%`],
    ["RMSE", result.rmse.toPrecision(3)],
  ]);
  for (const text of result.warnings) addMessage("warning", text);
  if (result.freeDirections)
    addMessage("warning", `the shapes leave ${result.freeDirections} motions free, which stay as they were`);
  if (result.problem) addMessage("error", result.problem);
  else element("result").textContent = `# target_from_source\n${rows.join("\n")}`;
  enter("aligned", result.converged ? "Aligned." : "These clouds do not fit.");
  before.checked = !result.converged;
  before.onchange = () =>
    viewer.showClouds(source, target, before.checked ? IDENTITY : result.targetFromSource);
  before.dispatchEvent(new Event("change"));
}

function hear(news: News): void {
  switch (news.kind) {
    case "ready":
      hasAdapter = true;
      element("adapter").textContent = news.adapter;
      if (!task) enter("idle", INVITATION);
      break;
    case "opened": {
      const { description, reach, isLidar } = news.about;
      frames = news.about.frames;
      addFacts(description);
      enter("scanning", "Scanning…");
      viewer.showScan(reach ?? DEMO_REACH, isLidar);
      break;
    }
    case "frame":
      addVerdict(news.tracking, frames);
      viewer.refresh();
      break;
    case "warning":
      addMessage("warning", news.warning.message);
      break;
    case "finished":
      finish(news.report);
      break;
    case "picture":
      viewer.receive(news, isIn("scanning") && !isPaused);
      break;
    case "file":
      save(news.name, news.bytes);
      break;
    case "aligned":
      showAlignment(news);
      break;
    case "tested":
      element("result").append(`${news.line}\n`);
      if (news.isLast) enter("tested", news.line);
      if (news.isLast) copyResult(true);
      break;
    case "failed":
      fail(news.text, news.isFatal);
  }
}

/** A browser may allow this only straight after a click. */
async function copyResult(isUnasked: boolean): Promise<void> {
  try {
    await navigator.clipboard.writeText(element("result").textContent ?? "");
    element("status").append(" Copied.");
  } catch {
    if (!isUnasked)
      addMessage("warning", "the browser keeps the clipboard shut; select the text and copy it");
  }
}

element("demo").onclick = () => openWhenRead(undefined);
element("test").onclick = () => start({ kind: "test" });
element("copy").onclick = () => copyResult(false);
element("settings").onsubmit = (event) => {
  event.preventDefault();
  openWhenRead(chosen);
};
element("pause").onclick = () => {
  setPaused(!isPaused);
  send({ kind: "pause", paused: isPaused });
  enter("scanning", isPaused ? "Paused." : "Scanning…");
  viewer.refresh();
};
element<HTMLSelectElement>("style").onchange = ({ target }) => {
  viewer.style = (target as HTMLSelectElement).value as Style;
  viewer.refresh();
};
for (const button of document.querySelectorAll<HTMLElement>("[data-download]")) {
  button.onclick = () => send({ kind: "download", name: button.dataset.download as Download });
}
for (const kind of ["folder", "files"]) {
  const input = element<HTMLInputElement>(`${kind}-input`);
  element(kind).onclick = () => input.click();
  input.onchange = () => {
    if (input.files) openWhenRead(picked(input.files));
    input.value = "";
  };
}
for (const name of ["dragover", "dragleave", "drop"] as const) {
  addEventListener(name, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    if (name === "drop" && event.dataTransfer && hasAdapter) openWhenRead(dropped(event.dataTransfer));
  });
}
start();
