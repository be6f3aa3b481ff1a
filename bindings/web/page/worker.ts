// Runs the engine, so that the page stays responsive. The page starts a new worker for each task.

import { IDENTITY } from "../js/convert.js";
import { Gpu } from "../js/index.js";
import { spell_as_flags } from "../js/wasm/depthfuse.js";
import type { Download, Flags, NamedFile, News, Order, Report, Viewpoint } from "./messages.js";
import { mount, Recording } from "./recording.js";

const SHOWN_POINTS = 30_000;
/** The first frames compile kernels, and are not counted. */
const [WARM_UP_FRAMES, TIMED_FRAMES] = [5, 20];

const tell = (news: News) => postMessage(news);
const opening = Gpu.open().then((gpu) => {
  spell_as_flags();
  return gpu;
});
let recording: Recording | undefined;
let pause: PromiseWithResolvers<void> | undefined;

async function scan(playing: Recording): Promise<void> {
  tell({ kind: "opened", about: playing.about });
  for (let ends = false; ; ) {
    // A turn of the event loop lets the page's orders in.
    await (pause?.promise ?? new Promise((resume) => setTimeout(resume)));
    const { tracking, warnings, error } = await playing.advance(ends);
    for (const warning of warnings) tell({ kind: "warning", warning });
    if (tracking) tell({ kind: "frame", tracking });
    if (ends) {
      tell({ kind: "finished", report: JSON.parse(await playing.report()) });
      if (error) throw new Error(error);
      return;
    }
    ends = !tracking;
  }
}

async function draw(playing: Recording, viewpoint: Viewpoint): Promise<void> {
  const [image, trajectory, up] = await Promise.all([
    playing.render(viewpoint.camera, viewpoint.worldFromCamera, viewpoint.style),
    playing.trajectory(),
    playing.up(),
  ]);
  tell({ kind: "picture", image, viewpoint, poses: trajectory.map((pose) => pose.worldFromCamera), up });
}

async function contentOf(playing: Recording, name: Download): Promise<Uint8Array> {
  if (name === "report.json") return new TextEncoder().encode(await playing.report());
  return name === "mesh.ply" ? playing.meshFile() : playing.trajectoryFile();
}

async function align(gpu: Gpu, named: [NamedFile, NamedFile], flags: Flags): Promise<void> {
  const files = mount(named);
  const [source, target] = [files.cloud(named[0].path), files.cloud(named[1].path)];
  const json = await gpu.inTurn(() =>
    source.register(gpu.device, target, Float64Array.from(IDENTITY), flags),
  );
  tell({
    kind: "aligned",
    result: JSON.parse(json),
    source: source.sample(SHOWN_POINTS),
    target: target.sample(SHOWN_POINTS),
  });
}

async function test(gpu: Gpu): Promise<void> {
  const say = (line: string, isLast = false) => tell({ kind: "tested", line, isLast });
  say(`${gpu.description}\n${navigator.userAgent}\n`);
  const checks = await gpu.selfTest(({ name, problem }) =>
    say(`${name.padEnd(28)}${problem ? `FAILED: ${problem}` : "ok"}`),
  );
  const demo = new Recording(gpu, undefined, "", {});
  const totalAfter = async (frames: number) => {
    for (let frame = 0; frame < frames; frame++) await demo.advance(false);
    const report: Report = JSON.parse(await demo.report());
    return report.ms_per_frame * report.frames;
  };
  const warmUp = await totalAfter(WARM_UP_FRAMES);
  const perFrame = ((await totalAfter(TIMED_FRAMES)) - warmUp) / TIMED_FRAMES;
  say(`\n${perFrame.toFixed(1)} ms a frame, over ${TIMED_FRAMES} frames of the demo`);
  const failures = checks.filter((check) => check.problem).length;
  say(
    failures ? `${failures} checks fail; update the driver, and report this` : "This GPU computes correctly.",
    true,
  );
}

async function obey(gpu: Gpu, order: Order): Promise<void> {
  switch (order.kind) {
    case "scan":
      recording = new Recording(gpu, order.files, order.path, order.flags);
      return scan(recording);
    case "align":
      return align(gpu, order.files, order.flags);
    case "test":
      return test(gpu);
    case "pause":
      pause?.resolve();
      pause = order.paused ? Promise.withResolvers() : undefined;
      return;
    case "draw":
      return recording && draw(recording, order.viewpoint);
    case "download":
      return (
        recording && tell({ kind: "file", name: order.name, bytes: await contentOf(recording, order.name) })
      );
  }
}

function fail(error: unknown, isFatal: boolean): void {
  const isMemory = error instanceof WebAssembly.RuntimeError || error instanceof RangeError;
  const text = isMemory
    ? "the engine ran out of the memory that a browser gives it; try a larger --voxel-size, or the command line"
    : error instanceof Error
      ? error.message
      : String(error);
  tell({ kind: "failed", text, isFatal: isFatal || isMemory });
}

// A trap inside an async call of the wasm never reaches its promise.
addEventListener("error", (event) => fail(event.error, true));
addEventListener("unhandledrejection", (event) => fail(event.reason, true));
addEventListener("message", async ({ data }: MessageEvent<Order>) => {
  const gpu = await opening.catch(() => undefined);
  if (gpu) await obey(gpu, data).catch((error) => fail(error, gpu.isLost));
});
opening.then(
  (gpu) => tell({ kind: "ready", adapter: gpu.description }),
  (error) => fail(error, true),
);
