import assert from "node:assert/strict";
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { data, download, drop, photograph, reach, run, scratch, visit } from "./rig.js";

const desk = join(data, "recordings/rgbd_dataset_freiburg1_xyz");
const withData = { skip: !existsSync(desk) && "there is no real data" };
const rows = (path) =>
  readFileSync(path, "utf8")
    .split("\n")
    .filter((line) => /^\d/.test(line))
    .map((line) => line.split(" "));

test("every self-test passes, and the result is copied", async (t) => {
  const page = await visit(t);
  await reach(page, "idle");
  await photograph(page, "idle");
  await page.getByRole("button", { name: "Test this GPU" }).click();
  assert.equal(await reach(page, "tested"), "");
  await page.getByText("Copied.").waitFor();
  const copied = await page.evaluate(() => navigator.clipboard.readText());
  assert.ok(copied.match(/ ok$/gm).length >= 13 && /ms a frame.*computes correctly/s.test(copied), copied);
  await photograph(page, "tested");
});

test("the demo runs by keyboard, pauses and orbits", async (t) => {
  const page = await visit(t);
  await reach(page, "idle");
  await page.getByLabel("Flags").evaluate((input) => input.setRangeText("--voxel-size 0.02 --preset fast"));
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  await page.locator("#strip span").nth(8).waitFor({ state: "attached" });
  await page.getByRole("button", { name: "Pause" }).press("Enter");
  await page.waitForFunction(() => document.getElementById("view").width > 800);
  const [frames, picture] = [
    await page.locator("#strip span").count(),
    await page.locator("#view").evaluate((view) => view.toDataURL()),
  ];
  await photograph(page, "paused");
  await page.locator("#view").press("ArrowLeft");
  await page.waitForFunction((earlier) => document.getElementById("view").toDataURL() !== earlier, picture);
  assert.ok(picture.length > 50_000 && frames === (await page.locator("#strip span").count()));
  await page.locator("#view").press("ArrowRight");
  await page.getByRole("button", { name: "Resume" }).click();
  assert.equal(await reach(page, "scanned"), "");
  const report = JSON.parse(readFileSync(await download(page, "Report", join(scratch(t), "report.json"))));
  assert.ok(report.tracked === 150 && report.ate_rmse_m < 0.005, `${report.tracked}, ${report.ate_rmse_m}`);
  await photograph(page, "demo");
});

test("a dropped folder or zip gives the native poses, and a mesh that trimesh opens", withData, async (t) => {
  const [page, folder] = [await visit(t), scratch(t)];
  const [copy, python] = [join(folder, "rgbd_dataset_freiburg1_xyz"), process.env.DEPTHFUSE_PYTHON];
  mkdirSync(copy);
  cpSync(join(desk, "groundtruth.txt"), join(copy, "groundtruth.txt"));
  for (const list of ["depth.txt", "rgb.txt"]) {
    const first = rows(join(desk, list)).slice(0, 20);
    writeFileSync(join(copy, list), first.map((row) => row.join(" ")).join("\n"));
    for (const [, image] of first) cpSync(join(desk, image), join(copy, image));
  }
  run(process.env.DEPTHFUSE_BINARY, ["reconstruct", copy, "--out", folder]);
  await reach(page, "idle");
  await drop(page, copy);
  assert.equal(await reach(page, "scanned"), "");
  const [native, ours] = [
    join(folder, "trajectory.txt"),
    await download(page, "Trajectory", join(folder, "web.txt")),
  ].map(rows);
  const gaps = ours.map((row, index) =>
    Math.hypot(...[1, 2, 3].map((axis) => row[axis] - native[index][axis])),
  );
  t.diagnostic(`the poses differ by up to ${(1e3 * Math.max(...gaps)).toFixed(3)} mm`);
  // Rounding may end a frame an iteration sooner, and the solver stops at steps of about 1.3 mm here.
  gaps.sort((a, b) => a - b);
  assert.ok(gaps.length === 20 && gaps[10] < 0.0005 && gaps[19] < 0.0026);
  const mesh = await download(page, "Mesh", join(folder, "web.ply"));
  assert.ok(
    run(python, ["-c", "import sys, trimesh; print(len(trimesh.load(sys.argv[1]).faces))", mesh]) > 50_000,
  );
  await photograph(page, "desk");

  run("python3", ["-m", "zipfile", "-c", "desk.zip", copy], dirname(copy));
  await page.getByLabel("Flags").fill("--frames 3");
  await page.locator("#files-input").setInputFiles(join(folder, "desk.zip"));
  await page.getByText("Tracked 3 of 3 frames.").or(page.locator("#messages .error")).waitFor();
  assert.equal(await reach(page, "scanned"), "");
});

test("two dropped clouds are aligned", withData, async (t) => {
  const page = await visit(t);
  await reach(page, "idle");
  await drop(page, ...["source.ply", "target.ply"].map((name) => join(data, "clouds/small_gicp", name)));
  assert.equal(await reach(page, "aligned"), "");
  const x = (await page.locator("#result").innerText()).split("\n")[1].trim().split(/ +/)[3];
  assert.ok(Math.abs(x - 0.49) < 0.05, x);
  assert.ok(await page.locator("#welcome").isHidden());
  await photograph(page, "aligned");
});

test("junk is explained, names stay text, and a lost device can be replaced", async (t) => {
  const [page, junk] = [await visit(t), join(scratch(t), "<b>holiday")];
  const name = "<img src=x onerror=alert(1)>.doc";
  mkdirSync(junk);
  writeFileSync(join(junk, name), "no depth");
  await reach(page, "idle");
  await drop(page, junk);
  const message = await reach(page, "scanned");
  assert.ok(
    ["<b>holiday: holds no depth images", name, "give a dataset"].every((part) => message.includes(part)),
    message,
  );
  assert.equal(await page.locator("aside :is(img, b)").count(), 0);
  await photograph(page, "junk");

  await page.getByRole("button", { name: "Demo" }).click();
  await page.locator("#strip span").first().waitFor({ state: "attached" });
  await page
    .workers()
    .at(-1)
    .evaluate(() => {
      const create = GPUDevice.prototype.createCommandEncoder;
      GPUDevice.prototype.createCommandEncoder = function (descriptor) {
        this.destroy();
        return create.call(this, descriptor);
      };
    });
  await page
    .getByText(/GPU.* lost/)
    .first()
    .waitFor();
  await photograph(page, "lost");
  await page.getByRole("button", { name: "Demo" }).click();
  await page.locator("#strip .good").nth(1).waitFor({ state: "attached" });
});

test("without WebGPU, the page says what to do", async (t) => {
  const page = await visit(t, { flags: ["--disable-gpu", "--disable-features=WebGPU"] });
  assert.match(await reach(page, "unavailable"), /WebGPU.*use a current Chrome/);
  assert.ok(await page.getByRole("button", { name: "Demo" }).isDisabled());
  await photograph(page, "unavailable");
});
