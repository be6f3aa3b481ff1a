// The types of the options. `cargo test --test settings` writes this file.

import type { Matrix } from "./types.js";

export interface VolumeOptions {
  /** The side of a voxel: in metres, or with known poses in their unit [default: 0.01, or by a lidar's range or COLMAP's depth] */
  voxelSize?: number;
  /** Ignore depth nearer than this [default: two voxels, and at most 0.02, or by a lidar's range] */
  minDepth?: number;
  /** Make no surface of depth beyond this [default: 4, no limit with known poses, or by a lidar's range] */
  maxDepth?: number;
  /** Track and fuse only what is in this box of the world, which without poses is the first camera's frame: x right, y down, z forward */
  crop?: number[];
  /** How measurements of one voxel are weighted [default: angle-and-distance] */
  weighting?: "angle-and-distance" | "constant";
  /** How many voxels from a surface distances are kept, from 1 to 32 [default: 4] */
  truncation?: number;
  /** The cap on a voxel's weight, past which older frames fade [default: 64, and none with known poses] */
  maxWeight?: number;
  /** Whether what the camera sees through fades from the model [default: on] */
  carving?: boolean;
  /** Note the space that the sensor sees through, which a distance field needs */
  freeSpace?: boolean;
  /** The most GPU memory for the volume, such as 512MiB; the rest moves to host memory */
  memoryBudget?: number | string;
}

export interface ReconstructionOptions extends VolumeOptions {
  /** How to trade speed for accuracy [default: balanced] */
  preset?: "fast" | "balanced" | "quality";
  /** What frames are aligned by [default: auto] */
  tracking?: "auto" | "depth" | "rgbd";
  /** Whether to correct drift on coming back to a place, and to go on after a loss [default: on] */
  loopClosure?: boolean;
}

export interface MeshOptions {
  /** Leave out voxels of less weight; a frame adds 1 looking straight on from 1 m [default: 0] */
  minWeight?: number;
  /** Leave out floating pieces of fewer triangles [default: 0] */
  minPiece?: number;
}

export interface RegistrationOptions {
  /** What is minimised [default: point-to-plane] */
  method?: "point-to-plane" | "point-to-point" | "point-to-line" | "gicp";
  /** Degrees of freedom [default: 3 for two-column files, else 6] */
  dof?: 3 | 4 | 6;
  /** Thin both clouds to voxels of this size; 0 keeps every point [default: from the data] */
  voxelSize?: number;
  /** Never pair points that are farther apart [default: from the data] */
  maxDistance?: number;
  /** Leave out this share of the pairs, the farthest first [default: 0] */
  trim?: number;
  /** The robust kernel that weighs outliers [default: cauchy] */
  loss?: "squared" | "huber" | "cauchy" | "tukey";
  /** The most iterations at any one scale [default: 200] */
  maxIterations?: number;
  /** Where to look: near the start, anywhere, or anywhere only if need be and no guess is given [default: auto] */
  search?: "auto" | "local" | "global";
  /** Fit a scale too, as for splats and photogrammetry */
  scale?: boolean;
  /** A first guess of `targetFromSource` */
  initial?: Matrix;
}
