import type { Camera, Frame, Matrix } from "./types.js";
import { Images } from "./wasm/depthfuse.js";

export const IDENTITY: Matrix = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];

export function lens({ width, height, fx, fy, cx, cy }: Camera): Float64Array {
  return Float64Array.of(width, height, fx, fy, cx, cy);
}

/** Copies them at once, so that the caller may reuse the arrays while the frame waits its turn. */
export function images({ camera, depth, depthScale, color }: Frame): Images {
  const bytes = color && new Uint8Array(color.buffer, color.byteOffset, color.length);
  return new Images(lens(camera), depth, depthScale, bytes);
}
