import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { run, scratch, visit, web } from "./rig.js";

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
}`;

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

  const result = await (await visit(t, { folder })).evaluate(async () => (await import("/main.js")).main());
  assert.ok(
    Math.abs(result.depth - 1.234) < 1e-3 && Math.abs(result.shift - 0.03) < 1e-3,
    JSON.stringify(result),
  );
  assert.deepEqual([result.red, result.verdicts, result.poses], [200, ["good", "weak"], 2]);
  assert.match(result.refusal, /depth.*7/);
  assert.ok(
    gzipSync(readFileSync(join(folder, "node_modules/depthfuse/dist/js/wasm/depthfuse_bg.wasm"))).length <
      2e6,
  );
});
