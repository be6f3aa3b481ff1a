// What the page and its worker say to each other.

import type { Camera, Registration, Style, Tracking } from "../js/index.js";

export interface NamedFile {
  path: string;
  file: Blob;
}

export interface Viewpoint {
  camera: Camera;
  worldFromCamera: number[];
  style: Style;
}

/** By their names, such as `--voxel-size`. */
export type Flags = Record<string, string | true>;

export type Download = "mesh.ply" | "trajectory.txt" | "report.json";

export type Order =
  /** The demo, if there are no files. */
  | { kind: "scan"; files?: NamedFile[]; path: string; flags: Flags }
  | { kind: "align"; files: [NamedFile, NamedFile]; flags: Flags }
  | { kind: "test" }
  | { kind: "pause"; paused: boolean }
  | { kind: "draw"; viewpoint: Viewpoint }
  | { kind: "download"; name: Download };

/** With the settings that would mend it, by their names in `report.json`. */
export interface Warning {
  code: string;
  message: string;
  settings: Record<string, boolean | number | number[] | string>;
}

export interface About {
  frames: number;
  description: [string, string][];
  /** Null for the demo. */
  reach: number | null;
  isLidar: boolean;
}

/** The fields of report.json that the page shows. */
export interface Report {
  frames: number;
  tracked: number;
  ms_per_frame: number;
  stage_ms_per_frame: Record<string, number>;
  ate_rmse_m?: number;
  loops: unknown[];
  verdicts: Pick<Tracking, "verdict" | "reason">[];
}

export type News =
  | { kind: "ready"; adapter: string }
  | { kind: "opened"; about: About }
  | { kind: "frame"; tracking: Tracking }
  | { kind: "warning"; warning: Warning }
  | { kind: "finished"; report: Report }
  | { kind: "picture"; image: ImageData; viewpoint: Viewpoint; poses: Float64Array[]; up: number[] }
  | { kind: "file"; name: Download; bytes: Uint8Array }
  | { kind: "aligned"; result: Registration; source: Float64Array; target: Float64Array }
  | { kind: "tested"; line: string; isLast: boolean }
  | { kind: "failed"; text: string; isFatal: boolean };
