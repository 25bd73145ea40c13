// The volumes of a scene, as instances of their shapes in two batches: opaque, and see-through.

import {
  BatchedMesh,
  Box3,
  Box3Helper,
  type BufferGeometry,
  Color,
  DoubleSide,
  Group,
  Matrix4,
  MeshLambertMaterial,
  type Intersection,
  type Plane,
  type Raycaster,
  SRGBColorSpace,
} from "three";
import { type Rgb, shade } from "../lib/format";
import { type Model, type Move, type SceneNode, isWithin, misalignment, movement } from "./model";

export interface Looks {
  moves: Move[] | null;
  magnification: number;
  /** Colours show the size of misalignments instead of materials. */
  isBySize: boolean;
  /** Placements, with all that they hold. */
  hidden: string[];
  isSelected: (node: SceneNode) => boolean;
  /** All is faint, as a backdrop for something else. */
  isFaint: boolean;
}

const SELECTED: Rgb = [255, 150, 20];
const UNMOVED: Rgb = [190, 195, 204];
const GLASS_OPACITY = 0.16;
const FAINT_OPACITY = 0.1;

export function colourOf([red, green, blue]: Rgb): Color {
  return new Color().setRGB(red / 255, green / 255, blue / 255, SRGBColorSpace);
}

export function surface(): MeshLambertMaterial {
  return new MeshLambertMaterial({ flatShading: true, side: DoubleSide, forceSinglePass: true });
}

class Batch {
  readonly mesh: BatchedMesh;
  readonly material = surface();

  constructor(readonly nodes: SceneNode[]) {
    const shapes = [...new Set(nodes.map((node) => node.shape as BufferGeometry))];
    const total = (count: (shape: BufferGeometry) => number): number =>
      shapes.reduce((sum, shape) => sum + count(shape), 1);
    const vertices = total((shape) => shape.getAttribute("position").count);
    this.mesh = new BatchedMesh(
      nodes.length + 1,
      vertices,
      total((shape) => shape.index?.count ?? 0),
      this.material,
    );
    this.mesh.frustumCulled = false;
    this.mesh.visible = nodes.length > 0;
    const ids = new Map(shapes.map((shape) => [shape, this.mesh.addGeometry(shape)]));
    for (const node of nodes) this.mesh.addInstance(ids.get(node.shape as BufferGeometry) ?? 0);
  }

  setOpacity(opacity: number): void {
    const transparent = opacity < 1;
    if (transparent !== this.material.transparent) this.material.needsUpdate = true;
    Object.assign(this.material, { opacity, transparent, depthWrite: !transparent });
  }
}

export class Solids extends Group {
  private readonly batches: [opaque: Batch, glass: Batch];
  private readonly outline = new Box3Helper(new Box3(), colourOf(SELECTED));
  /** Of what is drawn, as designed. */
  readonly bounds = new Box3();

  constructor(private readonly model: Model) {
    super();
    const shaped = model.nodes.filter((node) => node.shape);
    for (const { shape } of shaped) {
      if (shape?.boundingBox) continue;
      shape?.computeBoundingBox();
      shape?.computeBoundingSphere();
    }
    // A gas shows only for the daughters that it stands in for, and a solid lets those be seen.
    const hasDaughters = (node: SceneNode): boolean => node.volume.daughters > 0;
    const isGas = (node: SceneNode): boolean => node.volume.material?.isClear ?? true;
    const opaque = shaped.filter(
      (node) => !isGas(node) && !(hasDaughters(node) && node.isUnfolded),
    );
    const glass = shaped.filter((node) => hasDaughters(node) && isGas(node) !== node.isUnfolded);
    this.batches = [
      new Batch(opaque),
      new Batch(opaque.length + glass.length > 0 ? glass : shaped),
    ];
    for (const { nodes, mesh } of this.batches) {
      nodes.forEach((node) => this.bounds.union(boxOf(node, node.matrix)));
      this.add(mesh);
    }
    this.add(this.outline);
    // Until it is told how to look.
    this.visible = false;
  }

  /** Returns the largest misalignment, which has the last colour of the scale. */
  show(looks: Looks, cut: Plane | null): number {
    const movements = looks.moves?.map((move) => movement(move, looks.magnification));
    const placed = (node: SceneNode): Matrix4 =>
      new Matrix4().multiplyMatrices(
        movements?.[node.element?.[0] ?? -1] ?? new Matrix4(),
        node.matrix,
      );
    const size = (node: SceneNode): number => {
      const move = looks.moves?.[node.element?.[0] ?? -1];
      return move && looks.isBySize ? misalignment(node, move) : 0;
    };
    const largest = this.batches
      .flatMap((batch) => batch.nodes)
      .reduce((largest, node) => Math.max(largest, size(node)), 0);
    const colour = (node: SceneNode): Rgb => {
      if (looks.isBySize) return size(node) > 0 ? shade(size(node) / largest) : UNMOVED;
      return looks.isSelected(node) ? SELECTED : (node.volume.material?.colour ?? SELECTED);
    };
    for (const { nodes, mesh, material } of this.batches) {
      nodes.forEach((node, index) => {
        mesh.setMatrixAt(index, placed(node)).setColorAt(index, colourOf(colour(node)));
        mesh.setVisibleAt(index, !looks.hidden.some((hidden) => isWithin(node.placement, hidden)));
      });
      material.clippingPlanes = cut && [cut];
    }
    this.batches[0].setOpacity(looks.isFaint ? FAINT_OPACITY : 1);
    this.batches[1].setOpacity(looks.isFaint ? FAINT_OPACITY / 3 : GLASS_OPACITY);
    this.outline.box.makeEmpty();
    for (const node of this.model.nodes.filter(looks.isSelected))
      this.outline.box.union(boxOf(node, placed(node)));
    this.outline.visible = !this.outline.box.isEmpty();
    return largest;
  }

  /** The first opaque volume on a ray, or else the first see-through one. */
  pick(ray: Raycaster): SceneNode | null {
    for (const { mesh, nodes, material } of this.batches) {
      const isShown = (hit: Intersection): boolean =>
        (material.clippingPlanes?.[0]?.distanceToPoint(hit.point) ?? 0) >= 0;
      const node = nodes[ray.intersectObject(mesh).find(isShown)?.batchId ?? -1];
      if (node) return node;
    }
    return null;
  }

  dispose(): void {
    this.outline.dispose();
    for (const { mesh, material } of this.batches) {
      mesh.dispose();
      material.dispose();
    }
  }
}

export function boxOf(node: SceneNode, matrix: Matrix4): Box3 {
  return node.shape?.boundingBox?.clone().applyMatrix4(matrix) ?? new Box3();
}
