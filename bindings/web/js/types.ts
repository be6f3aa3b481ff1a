/** A 4×4 transform as 16 numbers, column by column, as in three.js and WebGPU. */
export type Matrix = ArrayLike<number>;

/** A pinhole camera in pixels, with x right, y down and z forward. */
export interface Camera {
  width: number;
  height: number;
  fx: number;
  fy: number;
  cx: number;
  cy: number;
}

export interface Frame {
  camera: Camera;
  /** Along z, row by row. 0 and NaN are no surface. */
  depth: Uint16Array | Float32Array;
  /** Depth is divided by this: by default 1000 for integers, and 1 for floats. */
  depthScale?: number;
  /** RGB or RGBA from the same camera, such as an `ImageData`'s. */
  color?: Uint8Array | Uint8ClampedArray;
}

export interface Tracking {
  verdict: "good" | "weak" | "lost";
  reason: string;
  /** Null if the frame is lost. */
  worldFromCamera: number[] | null;
  overlap: number;
  inlierShare: number;
  rmse: number;
}

export interface TimedPose {
  time: number;
  worldFromCamera: Float64Array;
}

/** Three numbers for each vertex or triangle. */
export interface Mesh {
  /** What the positions are relative to: zero, unless the cameras are far from there. */
  origin: Float64Array;
  positions: Float32Array;
  normals: Float32Array;
  /** Empty without colour. */
  colors: Uint8Array;
  triangles: Uint32Array;
}

export interface Registration {
  targetFromSource: number[];
  converged: boolean;
  /** Why the transform cannot be trusted, and what to do. */
  problem: string | null;
  scale: number;
  overlap: number;
  agreement: number;
  rmse: number;
  /** How many motions the shapes leave free. */
  freeDirections: number;
  warnings: string[];
}

export interface Check {
  name: string;
  problem?: string;
}

export type Style = "color" | "shaded" | "normals";
