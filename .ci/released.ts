// This compiles only if today's package can stand in for a release's. `.ci/released` puts both beside it.

import type * as Then from "./then/index.js";
import type * as Today from "./today/index.js";

/** A class's public members. Methods become functions, whose arguments are compared strictly. */
type Public<T> = {
  [Name in Exclude<keyof T, "device">]: T[Name] extends (...given: infer Arguments) => infer Result
    ? (...given: Arguments) => Result
    : T[Name];
};
/** The arguments of a function or a constructor that follow the GPU. */
type After<Arguments> = Arguments extends [unknown, ...infer Rest] ? Rest : never;
type Serves<Given extends Wanted, Wanted> = Given;
/** Options that are missing today would be assignable, so their names are compared too. */
type Takes<New, Old extends New & { [Name in Exclude<keyof Old, keyof New>]: never }> = Old;

export type Checks = [
  Serves<keyof typeof Then, keyof typeof Today>,
  Serves<Public<Today.Gpu>, Public<Then.Gpu>>,
  Serves<Public<Today.Volume>, Public<Then.Volume>>,
  Serves<Public<Today.Reconstruction>, Public<Then.Reconstruction>>,
  Serves<Parameters<typeof Then.Gpu.open>, Parameters<typeof Today.Gpu.open>>,
  Serves<After<ConstructorParameters<typeof Then.Volume>>, After<ConstructorParameters<typeof Today.Volume>>>,
  Serves<
    After<ConstructorParameters<typeof Then.Reconstruction>>,
    After<ConstructorParameters<typeof Today.Reconstruction>>
  >,
  Serves<After<Parameters<typeof Then.register>>, After<Parameters<typeof Today.register>>>,
  Serves<ReturnType<typeof Today.register>, ReturnType<typeof Then.register>>,
  Takes<Today.VolumeOptions, Then.VolumeOptions>,
  Takes<Today.ReconstructionOptions, Then.ReconstructionOptions>,
  Takes<Today.RegistrationOptions, Then.RegistrationOptions>,
  Takes<Today.Frame, Then.Frame>,
  Takes<Today.Camera, Then.Camera>,
  Serves<Then.Matrix, Today.Matrix>,
  Serves<Then.Style, Today.Style>,
  Serves<Today.Tracking, Then.Tracking>,
  Serves<Today.TimedPose, Then.TimedPose>,
  Serves<Today.Mesh, Then.Mesh>,
  Serves<Today.Registration, Then.Registration>,
  Serves<Today.Check, Then.Check>,
];
