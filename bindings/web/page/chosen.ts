// From what was dropped or picked to an order for the worker.

import type { Flags, NamedFile, Order } from "./messages.js";

const CLOUD = /\.(ply|pcd|csv|xyz|xyzn|xyzrgb|pts|txt|vtk|las|laz|e57|bin|stl|obj|glb)$/i;
const MAX_FILES = 200_000;

export function picked(list: FileList): NamedFile[] {
  return Array.from(list, (file) => ({ path: file.webkitRelativePath || file.name, file }));
}

export async function dropped(transfer: DataTransfer): Promise<NamedFile[]> {
  // The items are gone once the event's handler has returned.
  const entries = Array.from(transfer.items, (item) => item.webkitGetAsEntry()).filter(
    (entry) => entry !== null,
  );
  const files = entries.length ? [] : picked(transfer.files);
  for (const entry of entries) {
    await collect(entry, files).catch((error: Error) => {
      throw new Error(
        `${entry.name}: cannot be read (${error.message}); check its permissions, or drop a zip of it`,
      );
    });
  }
  return files;
}

async function collect(entry: FileSystemEntry, files: NamedFile[]): Promise<void> {
  if (files.length > MAX_FILES) throw new Error(`it has over ${MAX_FILES} files`);
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) =>
      (entry as FileSystemFileEntry).file(resolve, reject),
    );
    files.push({ path: entry.fullPath.slice(1), file });
    return;
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  const next = () => new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
  for (let batch = await next(); batch.length; batch = await next()) {
    await Promise.all(batch.map((child) => collect(child, files)));
  }
}

/** Each flag with the text up to the next, or with `true` if there is none. */
export function flagsIn(text: string): Flags {
  const flags = new Map<string, string | true>();
  for (const part of text.split(/\s+(?=--)/)) {
    const [, name, value] = /^([^\s=]*)[\s=]*(.*)$/.exec(part.trim()) ?? [];
    if (name && flags.has(name)) throw new Error(`${name} is given twice; leave one out`);
    if (name) flags.set(name, value || true);
  }
  return Object.fromEntries(flags);
}

export function orderFor(files: NamedFile[], flags: Flags): Order {
  const [first, second] = files;
  if (!first) throw new Error("there are no files in that; choose the folder of a recording, or a zip of it");
  const areClouds = files.every(({ path }) => CLOUD.test(path) && !path.includes("/"));
  if (areClouds && !second) throw new Error(`${first.path}: is one cloud; choose two together to align them`);
  if (areClouds && second && files.length === 2) return { kind: "align", files: [first, second], flags };
  const [top = "", ...others] = new Set(files.map(({ path }) => path.split("/")[0]));
  if (!others.length) return { kind: "scan", files, path: top, flags };
  const together = files.map(({ path, file }) => ({ path: `files/${path}`, file }));
  return { kind: "scan", files: together, path: "files", flags };
}
