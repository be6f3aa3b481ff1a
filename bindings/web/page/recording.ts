// The user's files as the engine reads them. Only a worker may read a file without waiting.

import type { Gpu, Tracking } from "../js/index.js";
import { TrackedSurface } from "../js/models.js";
import { Files, Model } from "../js/wasm/depthfuse.js";
import type { About, Flags, NamedFile, Warning } from "./messages.js";

declare const FileReaderSync: new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer };

export function mount(named: NamedFile[]): Files {
  const files = new Files((number: number, offset: number, length: number) => {
    return new FileReaderSync().readAsArrayBuffer(
      named[number]?.file.slice(offset, offset + length) ?? new Blob(),
    );
  });
  for (const [number, { path, file }] of named.entries()) files.add(path, file.size, number);
  return files;
}

interface Step {
  /** Null after the last frame. */
  tracking: Tracking | null;
  warnings: Warning[];
  error: string | null;
}

/** The command line's job, a frame at a time. */
export class Recording extends TrackedSurface {
  readonly about: About;

  constructor(gpu: Gpu, files: NamedFile[] | undefined, path: string, flags: Flags) {
    super(gpu, Model.job(gpu.device, files && mount(files), path, flags));
    this.about = JSON.parse(this.model.about);
  }

  async advance(ends: boolean): Promise<Step> {
    return JSON.parse(await this.gpu.inTurn(() => this.model.advance(ends)));
  }

  report(): Promise<string> {
    return this.gpu.inTurn(() => this.model.report() ?? "");
  }

  up(): Promise<number[]> {
    return this.gpu.inTurn(() => Array.from(this.model.up() ?? []));
  }
}
