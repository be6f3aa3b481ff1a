// The canvas: the engine's picture with the path on it, or two clouds.

import type { Camera, Matrix, Style } from "../js/index.js";
import type { News, Viewpoint } from "./messages.js";
import { column, Orbit, plus, projector, transform, type Vector } from "./orbit.js";

const [PATH, SOURCE, TARGET] = ["#48bee6", "#fac446", "#48bee6"];
/** Pictures shrink until one takes about this long. */
const PICTURE_MS = 120;

function vectors(coordinates: Float64Array): Vector[] {
  return Array.from(
    { length: coordinates.length / 3 },
    (_, i) => [...coordinates.subarray(3 * i, 3 * i + 3)] as Vector,
  );
}

export class Viewer {
  style: Style = "color";
  private readonly orbit: Orbit;
  private clouds: [Vector[], string][] = [];
  private scan?: { reach: number; isLidar: boolean };
  private askedAt?: number;
  private isOutdated = false;
  private pixels = 150_000;
  private isSharp = false;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly ask: (viewpoint: Viewpoint) => void,
  ) {
    this.orbit = new Orbit(canvas, () => this.refresh());
    new ResizeObserver(() => this.refresh()).observe(canvas);
  }

  clear(): void {
    [this.clouds, this.scan, this.askedAt, this.orbit.isSteered] = [[], undefined, undefined, false];
    this.canvas.width = 1;
  }

  /** `reach` is about how far the sensor sees. */
  showScan(reach: number, isLidar: boolean): void {
    this.scan = { reach, isLidar };
    this.orbit.up = isLidar ? [0, 0, 1] : [0, -1, 0];
  }

  showClouds(source: Float64Array, target: Float64Array, targetFromSource: Matrix): void {
    const fixed = vectors(target);
    this.clouds = [
      [fixed, TARGET],
      [vectors(source).map((point) => transform(targetFromSource, point)), SOURCE],
    ];
    if (!this.orbit.isSteered) {
      const quantile = (values: number[], share: number) =>
        values.sort((a, b) => a - b)[Math.floor(values.length * share)] ?? 0;
      const centre = [0, 1, 2].map((axis) =>
        quantile(
          fixed.map((point) => point[axis] ?? 0),
          0.5,
        ),
      ) as Vector;
      const radius = quantile(
        fixed.map((point) => Math.hypot(...plus(point, centre, -1))),
        0.9,
      );
      Object.assign(this.orbit, { centre, distance: 3 * radius, up: [0, 0, 1] });
      this.orbit.aim([0, 1, 0], 1.2);
    }
    this.refresh();
  }

  /** Asks for a new picture, once the last has come. When nothing changes, a sharp one follows. */
  refresh(isSharp = false): void {
    if (this.clouds.length) this.drawClouds();
    this.isOutdated = this.askedAt !== undefined;
    if (!this.scan || this.isOutdated) return;
    [this.askedAt, this.isSharp] = [performance.now(), isSharp];
    this.ask({
      camera: this.camera(isSharp ? 1e6 : this.pixels),
      worldFromCamera: this.orbit.pose(),
      style: this.style,
    });
  }

  receive({ image, viewpoint, poses, up }: Extract<News, { kind: "picture" }>, isPlaying: boolean): void {
    const took = performance.now() - (this.askedAt ?? 0);
    if (!this.isSharp)
      this.pixels = Math.min(1e6, Math.max(80_000, this.pixels * Math.sqrt(PICTURE_MS / took)));
    this.askedAt = undefined;
    const context = this.resize(viewpoint.camera);
    context?.putImageData(image, 0, 0);
    if (context) this.drawPath(context, viewpoint, poses);
    this.follow(poses, up as Vector);
    const hasMoved = this.orbit
      .pose()
      .some((value, index) => Math.abs(value - (viewpoint.worldFromCamera[index] ?? 0)) > 1e-9);
    if (this.isOutdated || (hasMoved && !isPlaying)) this.refresh();
    else if (!isPlaying && !this.isSharp) this.refresh(true);
  }

  /** Keeps the path, and what lies ahead of it, in view. */
  private follow(poses: Matrix[], up: Vector): void {
    if (!this.scan || this.orbit.isSteered || !poses.length) return;
    const { reach, isLidar } = this.scan;
    const mean = (points: Vector[]) =>
      points.reduce((sum, point) => plus(sum, point, 1 / points.length), [0, 0, 0]);
    const seen = poses.map((pose) => transform(pose, [0, 0, isLidar ? 0 : reach]));
    const centre = mean(seen);
    const spread = seen.reduce((most, point) => Math.max(most, Math.hypot(...plus(point, centre, -1))), 0);
    Object.assign(this.orbit, { centre, up, distance: (isLidar ? 1.5 : 1.9) * reach + spread });
    const heading = mean(poses.slice(0, 300).map((pose) => column(pose, isLidar ? 1 : 2)));
    this.orbit.aim(heading, isLidar ? 1 : 0.6);
  }

  private camera(pixels: number): Camera {
    const [wide, high] = [this.canvas.clientWidth || 1, this.canvas.clientHeight || 1];
    const scale = Math.min(devicePixelRatio, Math.sqrt(pixels / (wide * high)));
    // Few sizes, as the engine keeps textures for each.
    const width = Math.max(64, 64 * Math.round((wide * scale) / 64));
    const height = Math.max(1, Math.round((width * high) / wide));
    const focal = 0.85 * Math.sqrt(width * height);
    return { width, height, fx: focal, fy: focal, cx: (width - 1) / 2, cy: (height - 1) / 2 };
  }

  private resize({ width, height }: Camera): CanvasRenderingContext2D | null {
    Object.assign(this.canvas, { width, height });
    return this.canvas.getContext("2d");
  }

  private drawPath(
    context: CanvasRenderingContext2D,
    { camera, worldFromCamera }: Viewpoint,
    poses: Matrix[],
  ): void {
    const project = projector(camera, worldFromCamera);
    const line = (points: Vector[]) => {
      context.beginPath();
      for (const pixel of points.map(project)) if (pixel) context.lineTo(...pixel);
      context.stroke();
    };
    Object.assign(context, {
      strokeStyle: PATH,
      lineJoin: "round",
      lineWidth: Math.max(1, camera.width / 450),
    });
    line(poses.map((pose) => column(pose, 3)));
    const [last, size] = [poses.at(-1), 0.03 * this.orbit.distance];
    if (!last || this.scan?.isLidar) return;
    const corner = (x: number, y: number) => transform(last, [0.6 * x * size, 0.45 * y * size, size]);
    const [a, b, c, d, eye] = [corner(-1, -1), corner(1, -1), corner(1, 1), corner(-1, 1), column(last, 3)];
    line([a, b, c, d, a, eye, b, c, eye, d]);
  }

  private drawClouds(): void {
    const camera = this.camera(2e6);
    const [context, project] = [this.resize(camera), projector(camera, this.orbit.pose())];
    if (!context) return;
    context.globalAlpha = 0.7;
    for (const [points, color] of this.clouds) {
      context.fillStyle = color;
      for (const pixel of points.map(project)) if (pixel) context.fillRect(...pixel, 1.4, 1.4);
    }
  }
}
