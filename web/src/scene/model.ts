// A scene as the server packs it, and where its nodes are once elements have moved.

import { BufferAttribute, BufferGeometry, Euler, Matrix4, Vector3 } from "three";
import type { Rgb } from "../lib/format";

export interface Material {
  path: string;
  colour: Rgb;
  isClear: boolean;
}

export interface Volume {
  path: string;
  daughters: number;
  shape: number | null;
  material: Material | null;
}

export interface SceneNode {
  /** The names of its placements from the top down, each after a slash. */
  placement: string;
  volume: Volume;
  shape: BufferGeometry | undefined;
  /** The index and the path of the element that it moves with. */
  element: [number, string] | null;
  /** Whether it is that element itself. */
  isElement: boolean;
  /** Whether its daughters are in the scene. */
  isUnfolded: boolean;
  depth: number;
  /** From its frame to the global one. */
  matrix: Matrix4;
}

export interface Model<Extra = unknown> {
  nodes: SceneNode[];
  extra: Extra;
}

interface Head<Extra> {
  nodes: [number | null, string, number, number | null, boolean, number][];
  volumes: Volume[];
  elements: string[];
  shapes: [vertices: number, triangles: number][];
  extra: Extra;
}

export async function readModel<Extra>(response: Response): Promise<Model<Extra>> {
  const bytes = await response.arrayBuffer();
  let offset = 4 + new DataView(bytes).getUint32(0, true);
  const head: Head<Extra> = JSON.parse(new TextDecoder().decode(bytes.slice(4, offset)));
  const take = (count: number): ArrayBuffer => bytes.slice(offset, (offset += 4 * count));
  const rows = new Float32Array(take(12 * head.nodes.length));
  const shapes = head.shapes.map(([vertices, triangles]) =>
    new BufferGeometry()
      .setAttribute("position", new BufferAttribute(new Float32Array(take(3 * vertices)), 3))
      .setIndex(new BufferAttribute(new Uint32Array(take(3 * triangles)), 1)),
  );
  const nodes: SceneNode[] = [];
  for (const [parent, name, volumeIndex, element, isUnfolded, depth] of head.nodes) {
    const [mother, volume] = [nodes[parent ?? -1], head.volumes[volumeIndex] as Volume];
    const own = rows.subarray(12 * nodes.length, 12 * nodes.length + 12);
    const shape = shapes[volume.shape ?? -1];
    nodes.push({
      placement: mother ? `${mother.placement}/${name}` : "",
      volume,
      shape: shape?.index?.count ? shape : undefined,
      element: element === null ? null : [element, head.elements[element] ?? ""],
      isElement: element !== null && element !== mother?.element?.[0],
      isUnfolded,
      depth,
      matrix: new Matrix4().fromArray([...own, 0, 0, 0, 1]).transpose(),
    });
  }
  return { nodes, extra: head.extra };
}

/** How an element has left its design, in the global frame. */
export interface Move {
  origin: Vector3;
  /** By motion systems. */
  carried: Vector3;
  shift: Vector3;
  turn: Vector3;
}

export async function readMoves(response: Response): Promise<Move[]> {
  const numbers = new Float32Array(await response.arrayBuffer());
  return Array.from({ length: numbers.length / 12 }, (_, element) => {
    const vector = (index: number): Vector3 =>
      new Vector3().fromArray(numbers, 12 * element + 3 * index);
    return { origin: vector(0), carried: vector(1), shift: vector(2), turn: vector(3) };
  });
}

/** From where an element was designed to be to where it is, with its misalignment magnified. */
export function movement({ origin, carried, shift, turn }: Move, magnification: number): Matrix4 {
  const turned = new Matrix4().makeRotationFromEuler(
    new Euler().setFromVector3(turn.clone().multiplyScalar(magnification)),
  );
  turned.setPosition(origin.clone().add(carried).addScaledVector(shift, magnification));
  return turned.multiply(new Matrix4().makeTranslation(origin.clone().negate()));
}

/** About how far misalignment takes the farthest point of a node, in mm. */
export function misalignment(node: SceneNode, { origin, shift, turn }: Move): number {
  const sphere = node.shape?.boundingSphere;
  const arm = (sphere?.center.clone() ?? new Vector3()).applyMatrix4(node.matrix).sub(origin);
  return turn.clone().cross(arm).add(shift).length() + turn.length() * (sphere?.radius ?? 0);
}

export function isWithin(path: string, outer: string): boolean {
  return path === outer || path.startsWith(`${outer}/`);
}
