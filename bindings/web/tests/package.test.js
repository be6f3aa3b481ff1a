import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { run, scratch, visit, web } from "./rig.js";

// `main` is a program of the first release, and must stay as it is.
const PROGRAM = `
import { Gpu, Reconstruction, register, Volume } from "depthfuse";

export async function main() {
  const gpu = await Gpu.open();
  const camera = { width: 80, height: 60, fx: 70, fy: 70, cx: 39.5, cy: 29.5 };
  const frame = { camera, depth: new Uint16Array(4800).fill(1234), color: new Uint8Array(3 * 4800).fill(200) };
  const volume = new Volume(gpu, { voxelSize: 0.02 });
  const [, mesh] = await Promise.all([volume.fuse(frame), volume.mesh()]);
  const refusal = await volume.fuse({ ...frame, depth: new Uint16Array(7) }).catch(String);

  const scan = new Reconstruction(gpu, { voxelSize: 0.02, preset: "fast" });
  const verdicts = [(await scan.push(frame)).verdict, (await scan.push(frame)).verdict];
  await scan.finish();

  const hill = (i: number, [x, y] = [(i % 50) / 50, i / 2500]) => [x, y, 0.2 * Math.sin(5 * x * x) * Math.cos(4 * y)];
  const target = Array.from({ length: 2500 }, (_, i) => hill(i)).flat();
  const { targetFromSource } = await register(gpu, target.map((value) => value - 0.03), target);
  const poses = (await scan.trajectory()).length;
  return { depth: mesh.positions[2], red: mesh.colors[0], refusal, verdicts, poses, shift: targetFromSource[12] };
}

export async function settings() {
  const gpu = await Gpu.open();
  const refusal = async (work: () => unknown) => (async () => work())().then(() => "", String);
  const unheardOf = { unheardOf: 1 } as object;
  const lists = await Promise.all([
    refusal(() => new Reconstruction(gpu, unheardOf)),
    refusal(() => new Volume(gpu).mesh(unheardOf)),
    refusal(() => register(gpu, [], [], unheardOf)),
  ]);
  const remedy = await refusal(() => new Volume(gpu, { minDepth: 2, maxDepth: 1 }));

  const camera = { width: 80, height: 60, fx: 70, fy: 70, cx: 39.5, cy: 29.5 };
  const frame = { camera, depth: new Float32Array(4800).fill(1000), depthScale: 1000 };
  const volume = new Volume(gpu, { voxelSize: 0.02, maxDepth: Infinity, crop: [-9, -9, -9, 9, 9, 9], carving: false });
  await volume.fuse(frame, [1, 0, 0, 1e-17, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0.5, 1 - 1e-16]);
  const transposed = await refusal(() => volume.fuse(frame, [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0.5, 0, 0, 0, 1]));

  const scan = new Reconstruction(gpu, { voxelSize: 0.02, loopClosure: false });
  await scan.push(frame);
  const kept = await Promise.all([0.5, 1.5].map(async (minWeight) => (await scan.mesh({ minWeight })).triangles.length > 0));
  return { lists, remedy, depth: (await volume.mesh(null as never)).positions[2], transposed, kept };
}`;

/** The flags under a heading of a command's help, as JavaScript spells them. */
function flags(command, heading) {
  const section = run(process.env.DEPTHFUSE_BINARY, [command, "-h"])
    .split(`\n${heading}:\n`)[1]
    .split("\n\n")[0];
  const camel = (name) => name.replace(/-(.)/g, (_, letter) => letter.toUpperCase());
  return Array.from(section.matchAll(/^ +--([\w-]+)/gm), ([, name]) => camel(name));
}

/** A browser has no disk and no choice of GPU, and finishes no mesh. */
const NOT_IN_A_BROWSER =
  /^(out|save|saveEvery|resume|localize|occupancy.*|adapter|triangles|fillHoles|texture|init|deviation|preview|json)$/;

test("the packed package is typed and small, and works in an empty project", async (t) => {
  const folder = scratch(t);
  const packed = run("npm", ["pack", "--silent", "--pack-destination", folder], web).trim();
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  run("npm", ["install", "--offline", "--no-audit", `./${packed}`], folder);
  writeFileSync(join(folder, "main.ts"), PROGRAM);
  run(join(web, "node_modules/.bin/tsc"), ["--strict", "--module", "nodenext", "main.ts"], folder);
  const imports = { depthfuse: "/node_modules/depthfuse/dist/js/index.js" };
  writeFileSync(
    join(folder, "index.html"),
    `<script type="importmap">${JSON.stringify({ imports })}</script>`,
  );

  const page = await visit(t, { folder });
  const settings = await page.evaluate(async () => (await import("/main.js")).settings());
  assert.deepEqual(
    settings.lists.map((refusal) => refusal.split("there are ")[1].split(", ")),
    [flags("reconstruct", "Options"), flags("reconstruct", "Mesh"), flags("register", "Options")].map(
      (names) => names.filter((name) => !NOT_IN_A_BROWSER.test(name)),
    ),
  );
  assert.match(settings.remedy, /give minDepth and maxDepth in the unit of voxelSize/);
  assert.match(settings.transposed, /not rigid.*column by column/);
  assert.ok(Math.abs(settings.depth - 1.5) < 1e-3, `${settings.depth}`);
  assert.deepEqual(settings.kept, [true, false]);

  const result = await page.evaluate(async () => (await import("/main.js")).main());
  assert.ok(
    Math.abs(result.depth - 1.234) < 1e-3 && Math.abs(result.shift - 0.03) < 1e-3,
    JSON.stringify(result),
  );
  assert.deepEqual([result.red, result.verdicts, result.poses], [200, ["good", "weak"], 2]);
  assert.match(result.refusal, /depth.*7/);
  assert.ok(
    gzipSync(readFileSync(join(folder, "node_modules/depthfuse/dist/js/wasm/depthfuse_bg.wasm"))).length <
      2.2e6,
  );
});
