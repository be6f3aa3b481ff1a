import { IDENTITY, images, lens } from "./convert.js";
import type { Gpu } from "./gpu.js";
import type { MeshOptions, ReconstructionOptions, VolumeOptions } from "./options.js";
import type { Camera, Frame, Matrix, Mesh, Style, TimedPose, Tracking } from "./types.js";
import { Model } from "./wasm/depthfuse.js";

/** What can be read of any model. */
export class Surface {
  protected constructor(
    protected readonly gpu: Gpu,
    protected readonly model: Model,
  ) {}

  mesh(options: MeshOptions = {}): Promise<Mesh> {
    const copy = { ...options };
    return this.gpu.inTurn(async () => {
      const arrays = await this.model.mesh(copy);
      const { origin, positions, normals, colors, triangles } = arrays;
      arrays.free();
      return { origin, positions, normals, colors, triangles };
    });
  }

  /** The bytes of a file. No surface is an error. */
  meshFile(format: "ply" | "glb" | "obj" | "stl" = "ply", options: MeshOptions = {}): Promise<Uint8Array> {
    const copy = { ...options };
    return this.gpu.inTurn(() => this.model.mesh_file(`mesh.${format}`, copy));
  }

  /** A picture, which is transparent where there is no surface. */
  async render(camera: Camera, worldFromCamera: Matrix, style: Style = "color"): Promise<ImageData> {
    const pose = Float64Array.from(worldFromCamera);
    const rgba = await this.gpu.inTurn(() => this.model.render(lens(camera), pose, style));
    return new ImageData(new Uint8ClampedArray(rgba), camera.width, camera.height);
  }

  /** Gives its memory back, sooner than the garbage collector would. */
  free(): Promise<void> {
    return this.gpu.inTurn(() => this.model.free());
  }
}

/** A surface fused from views whose poses are known, in any unit. */
export class Volume extends Surface {
  constructor(gpu: Gpu, options: VolumeOptions = {}) {
    super(gpu, new Model(gpu.device, options, false));
  }

  async fuse(frame: Frame, worldFromCamera: Matrix = IDENTITY): Promise<void> {
    const [copy, pose] = [images(frame), Float64Array.from(worldFromCamera)];
    await this.gpu.inTurn(() => this.model.fuse(copy, pose));
  }

  /** Points of the world, as x, y and z, which a lidar at `origin` measured. */
  fusePoints(points: ArrayLike<number>, origin: [number, number, number]): Promise<void> {
    const copy = Float64Array.from(points);
    return this.gpu.inTurn(() => this.model.fuse_points(copy, ...origin));
  }
}

export class TrackedSurface extends Surface {
  /** The poses of all frames that were not lost, with the corrections so far. */
  async trajectory(): Promise<TimedPose[]> {
    const numbers = await this.gpu.inTurn(() => this.model.poses());
    return Array.from({ length: numbers.length / 17 }, (_, index) => ({
      time: numbers[17 * index] ?? 0,
      worldFromCamera: numbers.slice(17 * index + 1, 17 * index + 17),
    }));
  }

  /** The same as a file in the TUM format. */
  trajectoryFile(): Promise<Uint8Array> {
    return this.gpu.inTurn(() => this.model.trajectory_file());
  }
}

/** Tracks depth frames in metres, fuses them, and closes loops. The world is the first camera's frame. */
export class Reconstruction extends TrackedSurface {
  #frames = 0;

  constructor(gpu: Gpu, options: ReconstructionOptions = {}) {
    super(gpu, new Model(gpu.device, options, true));
  }

  /** `time` counts the frames unless it is given. `prior` is a guess of the pose, as from a headset. */
  async push(frame: Frame, { time, prior }: { time?: number; prior?: Matrix } = {}): Promise<Tracking> {
    const [copy, pose, number] = [images(frame), prior && Float64Array.from(prior), this.#frames++];
    return JSON.parse(await this.gpu.inTurn(() => this.model.push(copy, time ?? number, pose)));
  }

  /** Refines the poses, and brings the model up to date with them. */
  async finish(): Promise<void> {
    await this.gpu.inTurn(() => this.model.advance(true));
  }
}
