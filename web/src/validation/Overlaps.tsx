// What `sagrada overlaps` finds, and the two volumes of each.

import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { Box3, EdgesGeometry, Group, LineBasicMaterial, LineSegments, Mesh, Vector3 } from "three";
import { useSession } from "../app/session";
import { url } from "../lib/api";
import { type Rgb, counted, css, lastName, length, rounded } from "../lib/format";
import { useLoad } from "../lib/load";
import { link, useRoute } from "../lib/route";
import { dots } from "../scene/marks";
import { type Model, readModel } from "../scene/model";
import { boxOf, colourOf, surface } from "../scene/Solids";
import { type Overlay, Viewport } from "../scene/Viewport";
import { Some } from "../ui/controls";
import { Empty, Status } from "../ui/Status";
import type { Listing } from "./Findings";

interface Overlap {
  mother: string;
  first: string;
  second: string | null;
  depth: number;
  /** What the server knows it by. */
  fault: string;
}

type Fault = Model<{ nodes: [number, number]; point: [number, number, number] }>;

const COLOURS: [Rgb, Rgb] = [
  [230, 110, 0],
  [20, 130, 220],
];

function overlayOf({ nodes, extra }: Fault): Overlay {
  const [object, point] = [new Group(), new Vector3(...extra.point)];
  let smaller = Infinity;
  extra.nodes.forEach((index, side) => {
    const node = nodes[index];
    if (!node?.shape) return;
    const color = colourOf(COLOURS[side] ?? COLOURS[0]);
    const faces = new Mesh(
      node.shape,
      Object.assign(surface(), { color, transparent: true, opacity: 0.45, depthWrite: false }),
    );
    for (const part of [
      faces,
      new LineSegments(new EdgesGeometry(node.shape, 25), new LineBasicMaterial({ color })),
    ]) {
      Object.assign(part, { matrix: node.matrix, matrixAutoUpdate: false, renderOrder: 1 });
      object.add(part);
    }
    node.shape.computeBoundingBox();
    smaller = Math.min(smaller, boxOf(node, node.matrix).getSize(new Vector3()).length());
  });
  object.add(dots([extra.point], [255, 30, 60], 12));
  return {
    object,
    focus: new Box3().setFromCenterAndSize(
      point,
      new Vector3().setScalar(Number.isFinite(smaller) ? smaller : 100),
    ),
  };
}

export function Overlaps(): VNode {
  const [{ here }, chosen] = [useSession(), useRoute().get("fault")];
  const search = useLoad<Listing<Overlap>>(url("page/overlaps", here));
  const fault = useLoad<Fault>(chosen && url("page/fault", { ...here, fault: chosen }), readModel);
  const overlay = useMemo(() => fault.data && overlayOf(fault.data), [fault.data]);
  const list = (shown: Overlap[]): VNode => (
    <>
      {shown.map((overlap) => (
        <a
          class="item"
          href={link({ fault: overlap.fault, eye: null, root: null })}
          aria-current={overlap.fault === chosen}
        >
          <span class="kind">{length(overlap.depth)}</span>
          <Name path={overlap.first} side={0} /> {overlap.second ? "overlaps" : "sticks out of"}{" "}
          <Name path={overlap.second ?? overlap.mother} side={1} />
          <small>{overlap.mother}</small>
          {overlap.fault === chosen && fault.data && (
            <small>at {fault.data.extra.point.map((mm) => rounded(mm)).join(", ")} mm</small>
          )}
        </a>
      ))}
    </>
  );
  return (
    <div class="columns">
      <aside class="list broad">
        <Status of={fault.problem ? fault : search} what="Searching for overlaps" />
        {search.data?.total === 0 && <Empty>No volumes overlap or stick out.</Empty>}
        {search.data?.total ? (
          <p class="toolbar">{counted(search.data.total, "fault")}, the deepest first</p>
        ) : null}
        <div class="scrolls">
          {search.data && <Some items={search.data.findings} show={list} />}
        </div>
      </aside>
      <Viewport overlay={overlay} />
    </div>
  );
}

function Name({ path, side }: { path: string; side: 0 | 1 }): VNode {
  return (
    <span class="marked" style={{ borderColor: css(COLOURS[side]) }} title={path}>
      {lastName(path)}
    </span>
  );
}
