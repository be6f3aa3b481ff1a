// A camera that circles a point, by pointer, wheel and keys.

import type { Camera, Matrix } from "../js/index.js";

export type Vector = [number, number, number];

export const column = (matrix: Matrix, index: number): Vector =>
  [0, 1, 2].map((row) => matrix[4 * index + row] ?? 0) as Vector;
export const plus = (a: Vector, b: Vector, times = 1): Vector => [
  a[0] + times * b[0],
  a[1] + times * b[1],
  a[2] + times * b[2],
];
export const dot = (a: Vector, b: Vector) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a: Vector, b: Vector): Vector => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];
const unit = (a: Vector) => plus([0, 0, 0], a, 1 / (Math.hypot(...a) || 1));

export function transform(matrix: Matrix, [x, y, z]: Vector): Vector {
  return plus(
    plus(plus(column(matrix, 3), column(matrix, 0), x), column(matrix, 1), y),
    column(matrix, 2),
    z,
  );
}

/** Takes a point of the world to its pixel, unless it is behind the camera. */
export function projector(camera: Camera, pose: Matrix): (point: Vector) => [number, number] | undefined {
  const [right, down, forward, eye] = [column(pose, 0), column(pose, 1), column(pose, 2), column(pose, 3)];
  return (point) => {
    const offset = plus(point, eye, -1);
    const depth = dot(offset, forward);
    if (depth <= 0) return undefined;
    return [
      camera.cx + (camera.fx * dot(offset, right)) / depth,
      camera.cy + (camera.fy * dot(offset, down)) / depth,
    ];
  };
}

const KEYS: Record<string, [number, number]> = {
  ArrowLeft: [30, 0],
  ArrowRight: [-30, 0],
  ArrowUp: [0, 30],
  ArrowDown: [0, -30],
};

export class Orbit {
  centre: Vector = [0, 0, 0];
  forward: Vector = [0, 0, 1];
  up: Vector = [0, -1, 0];
  distance = 1;
  /** Until the user takes over, the view follows the model. */
  isSteered = false;

  constructor(canvas: HTMLCanvasElement, changed: () => void) {
    const steer = (change: () => void) => {
      change();
      this.isSteered = true;
      changed();
    };
    const pointers = new Map<number, PointerEvent>();
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, event);
    });
    canvas.addEventListener("lostpointercapture", (event) => pointers.delete(event.pointerId));
    canvas.addEventListener("pointermove", (event) => {
      const last = pointers.get(event.pointerId);
      if (!last) return;
      pointers.set(event.pointerId, event);
      const other = [...pointers.values()].find((one) => one !== event);
      const gap = (from: PointerEvent) => (other ? Math.hypot(from.x - other.x, from.y - other.y) + 1 : 1);
      steer(() => {
        this.distance *= gap(last) / gap(event);
        this.drag(event.x - last.x, event.y - last.y, event.shiftKey || !!other);
      });
    });
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      steer(() => this.zoom(event.deltaY / 600));
    });
    canvas.addEventListener("keydown", (event) => {
      const [step, zoom] = [KEYS[event.key], { "+": -0.15, "=": -0.15, "-": 0.15 }[event.key]];
      if (event.ctrlKey || event.metaKey || !(step || zoom)) return;
      event.preventDefault();
      steer(() => (step ? this.drag(...step, event.shiftKey) : this.zoom(zoom ?? 0)));
    });
  }

  /** `worldFromCamera`. */
  pose(): number[] {
    const [right, down] = this.axes();
    return [
      ...right,
      0,
      ...down,
      0,
      ...this.forward,
      0,
      ...plus(this.centre, this.forward, -this.distance),
      1,
    ];
  }

  /** Looks along `heading`, made level and then tilted down by this slope. */
  aim(heading: Vector, slope: number): void {
    const level = plus(plus(heading, [1e-6, 2e-6, 3e-6]), this.up, -dot(heading, this.up));
    this.forward = unit(plus(unit(level), this.up, -slope));
  }

  private axes(): [Vector, Vector] {
    const right = unit(cross(this.forward, this.up));
    return [right, cross(this.forward, right)];
  }

  private zoom(amount: number): void {
    this.distance *= Math.exp(amount);
  }

  private drag(x: number, y: number, pans: boolean): void {
    const [right, down] = this.axes();
    if (pans) {
      this.centre = plus(
        plus(this.centre, right, (-x * this.distance) / 800),
        down,
        (-y * this.distance) / 800,
      );
      return;
    }
    const turned = unit(plus(plus(this.forward, right, x / 200), down, y / 200));
    if (Math.abs(dot(turned, this.up)) < 0.99) this.forward = turned;
  }
}
