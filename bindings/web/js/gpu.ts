import type { Check } from "./types.js";
import load, { Device } from "./wasm/depthfuse.js";

const LOST =
  "the GPU was lost, as after a driver reset or when memory runs out; open it again, and try larger voxels";

/** The browser's GPU. What is asked of it runs in the order of asking. */
export class Gpu {
  #last: Promise<unknown> = Promise.resolve();

  private constructor(readonly device: Device) {}

  /** Loads the wasm, from beside this module unless its bytes or address are given. */
  static async open(wasm?: BufferSource | URL | string): Promise<Gpu> {
    if (!("gpu" in navigator && navigator.gpu)) {
      throw new Error(
        "this browser has no WebGPU; use a current Chrome, Edge, Firefox or Safari, and a page from https or localhost",
      );
    }
    await load(wasm === undefined ? undefined : { module_or_path: wasm });
    return new Gpu(await Device.open());
  }

  get description(): string {
    return this.device.description();
  }

  /** If so, all that was on it is gone. */
  get isLost(): boolean {
    return this.device.is_lost();
  }

  /** Runs every kernel on small scenes whose answers are known. */
  async selfTest(onCheck?: (check: Check) => void): Promise<Check[]> {
    const checks: Check[] = [];
    const note = (name: string, problem?: string) => {
      checks.push({ name, problem });
      onCheck?.({ name, problem });
    };
    await this.inTurn(() => this.device.self_test(note));
    return checks;
  }

  /** Runs `work` after all earlier work. Error scopes are a stack, so calls must not interleave. */
  inTurn<T>(work: () => T | Promise<T>): Promise<T> {
    const result = this.#last.then(work).finally(() => {
      if (this.isLost) throw new Error(LOST);
    });
    this.#last = result.catch(() => {});
    return result;
  }
}
