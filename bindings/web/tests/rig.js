// Headless Chromium on a software GPU, and a server on loopback.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { chromium } from "playwright-core";

export const web = resolve(import.meta.dirname, "..");
export const data = process.env.DEPTHFUSE_DATA ?? resolve(web, "../../../shared/data");
const WEBGPU = ["--enable-unsafe-webgpu", "--use-webgpu-adapter=swiftshader", "--disable-gpu-watchdog"];

export const run = (program, args, cwd) =>
  execFileSync(program, args, { cwd, encoding: "utf8", stdio: "pipe" });

export function scratch(test) {
  const folder = mkdtempSync(join(tmpdir(), "depthfuse-"));
  test.after(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** A page of `folder`. The test fails if it throws, or asks any other server for anything. */
export async function visit(test, { folder = join(web, "dist"), flags = WEBGPU } = {}) {
  const serve = ["-u", "-m", "http.server", "--bind", "127.0.0.1", "--directory", folder, "0"];
  const server = spawn("python3", serve, { stdio: ["ignore", "pipe", "ignore"] });
  const address = `http://127.0.0.1:${/port (\d+)/.exec(await once(server.stdout, "data"))[1]}/`;
  const executablePath = process.env.CHROMIUM ?? run("sh", ["-c", "command -v chromium"]).trim();
  const browser = await chromium.launch({ executablePath, args: flags });
  const [page, faults] = [await browser.newPage({ permissions: ["clipboard-read", "clipboard-write"] }), []];
  test.after(async () => {
    await browser.close();
    server.kill();
    if (faults.length) throw new Error(faults.join("\n"));
  });
  page.setDefaultTimeout(900_000);
  page.on("pageerror", (error) => faults.push(error));
  page.on("request", (request) => request.url().includes(address) || faults.push(request.url()));
  await page.goto(address);
  return page;
}

/** Waits for one of the states, or for an error. Returns the messages. */
export async function reach(page, state) {
  await page.locator(`body[data-state=${state}], #messages .error`).first().waitFor();
  return page.locator("#messages").innerText();
}

/** As a file manager does it. */
export async function drop(page, ...files) {
  const session = await page.context().newCDPSession(page);
  for (const type of ["dragEnter", "dragOver", "drop"]) {
    await session.send("Input.dispatchDragEvent", {
      type,
      x: 200,
      y: 200,
      data: { items: [], files, dragOperationsMask: 1 },
    });
  }
}

export async function download(page, label, path) {
  const [file] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("button", { name: label }).click(),
  ]);
  await file.saveAs(path);
  return path;
}

/** Wide and narrow, into DEPTHFUSE_SCREENSHOTS if that is set. */
export async function photograph(page, name) {
  const folder = process.env.DEPTHFUSE_SCREENSHOTS;
  for (const [width, height] of [
    [380, 760],
    [1280, 720],
  ]) {
    await page.setViewportSize({ width, height });
    if (await page.evaluate(() => document.documentElement.scrollWidth > innerWidth)) {
      throw new Error(`${name} is wider than ${width} pixels`);
    }
    if (!folder) continue;
    mkdirSync(folder, { recursive: true });
    await page.waitForTimeout((await page.locator("#view").isVisible()) ? 4000 : 0);
    await page.screenshot({ path: join(folder, `${name}-${width}.png`) });
  }
}
