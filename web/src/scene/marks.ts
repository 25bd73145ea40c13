// Points and lines that are drawn over the detector.

import {
  BufferGeometry,
  DataTexture,
  Float32BufferAttribute,
  LineBasicMaterial,
  LineSegments,
  type Object3D,
  Points,
  PointsMaterial,
} from "three";
import type { Rgb } from "../lib/format";
import { colourOf } from "./Solids";

export type Point = [number, number, number];

const ON_TOP = { depthTest: false, transparent: true };

function disc(): DataTexture {
  const side = 32;
  const isInside = (pixel: number): boolean =>
    Math.hypot((pixel % side) + 0.5 - side / 2, Math.floor(pixel / side) + 0.5 - side / 2) <
    side / 2;
  const bytes = Uint8Array.from({ length: 4 * side * side }, (_, index) =>
    isInside(index >> 2) ? 255 : 0,
  );
  return Object.assign(new DataTexture(bytes, side, side), { needsUpdate: true });
}

const DISC = disc();

function geometry(points: Point[]): BufferGeometry {
  return new BufferGeometry().setAttribute(
    "position",
    new Float32BufferAttribute(points.flat(), 3),
  );
}

export function dots(points: Point[], colour: Rgb, pixels: number): Object3D {
  const material = new PointsMaterial({
    ...ON_TOP,
    color: colourOf(colour),
    map: DISC,
    size: pixels,
    sizeAttenuation: false,
  });
  return Object.assign(new Points(geometry(points), material), { renderOrder: 3 });
}

export function polylines(lines: Point[][], colour: Rgb): Object3D {
  const ends = lines.flatMap((line) =>
    line.slice(1).flatMap((point, index) => [line[index] as Point, point]),
  );
  const material = new LineBasicMaterial({ ...ON_TOP, color: colourOf(colour) });
  return Object.assign(new LineSegments(geometry(ends), material), { renderOrder: 2 });
}

/** Frees what the graphics card holds for an object and its parts. */
export function release(object: Object3D): void {
  object.traverse((part) => {
    const { geometry, material } = part as Partial<Points<BufferGeometry, PointsMaterial>>;
    geometry?.dispose();
    material?.dispose();
  });
}
