export { Gpu } from "./gpu.js";
export { Reconstruction, Volume } from "./models.js";
export type * from "./options.js";
export { register } from "./register.js";
export type * from "./types.js";
