import { IDENTITY } from "./convert.js";
import type { Gpu } from "./gpu.js";
import type { RegistrationOptions } from "./options.js";
import type { Registration } from "./types.js";
import { Cloud } from "./wasm/depthfuse.js";

/** Aligns two clouds of x, y and z, wherever they lie. Clouds that do not fit are no error: see `converged`. */
export async function register(
  gpu: Gpu,
  source: ArrayLike<number>,
  target: ArrayLike<number>,
  { initial, ...options }: RegistrationOptions = {},
): Promise<Registration> {
  const [moving, fixed] = [new Cloud(Float64Array.from(source)), new Cloud(Float64Array.from(target))];
  const guess = Float64Array.from(initial ?? IDENTITY);
  try {
    return JSON.parse(await gpu.inTurn(() => moving.register(gpu.device, fixed, guess, options)));
  } finally {
    moving.free();
    fixed.free();
  }
}
