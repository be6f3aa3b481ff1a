// The page's elements. Whatever comes from files is only ever set as text.

import type { Tracking } from "../js/index.js";

export type State =
  "loading" | "idle" | "working" | "scanning" | "scanned" | "aligned" | "tested" | "unavailable";

export function element<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

function add(parent: string, tag: string, text: string, className = ""): HTMLElement {
  return element(parent).appendChild(
    Object.assign(document.createElement(tag), { textContent: text, className }),
  );
}

/** Shows the parts whose `data-in` names the state. */
export function enter(state: State, status: string): void {
  document.body.dataset.state = state;
  for (const part of document.querySelectorAll<HTMLElement>("[data-in]")) {
    part.hidden = !part.dataset.in?.split(" ").includes(state);
  }
  for (const button of document.querySelectorAll<HTMLButtonElement>("nav button")) {
    button.disabled = state === "unavailable";
  }
  element("status").textContent = status;
}

export function isIn(state: State): boolean {
  return document.body.dataset.state === state;
}

export function clear(): void {
  for (const id of ["facts", "messages", "strip", "result", "verdict"]) element(id).replaceChildren();
}

export function addFacts(rows: [string, string][]): void {
  for (const [name, text] of rows) {
    add("facts", "dt", name);
    add("facts", "dd", text);
  }
}

export function addMessage(kind: "warning" | "error", text: string): void {
  const line = `${kind === "error" ? "Error" : "Warning"}: ${text}`;
  if (element("messages").lastChild?.textContent !== line) add("messages", "li", line, kind);
}

export function addVerdict({ verdict, reason }: Pick<Tracking, "verdict" | "reason">, frames: number): void {
  const number = element("strip").childElementCount + 1;
  const text = `Frame ${number} of ${frames}: ${verdict}, ${reason}`;
  const slice = add("strip", "span", "", verdict);
  [slice.title, slice.style.width, element("verdict").textContent] = [text, `${100 / frames}%`, text];
}

export function save(name: string, content: Uint8Array | string): void {
  const href = URL.createObjectURL(new Blob([content as BlobPart]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
