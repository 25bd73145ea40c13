// The detector in three dimensions, as the URL asks for it, with whatever a view lays over it.

import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { type Box3, type Object3D, Plane, Sphere, Vector3 } from "three";
import { useSession } from "../app/session";
import { url } from "../lib/api";
import { useSize } from "../lib/canvas";
import { counted, length, rounded } from "../lib/format";
import { useLoad } from "../lib/load";
import { adjust, numberOr, numbers, useRoute } from "../lib/route";
import { Scale } from "../ui/controls";
import { Empty, Status } from "../ui/Status";
import { release } from "./marks";
import { type Model, type SceneNode, isWithin, readModel, readMoves } from "./model";
import { Solids } from "./Solids";
import { type Eye, Stage } from "./Stage";
import { Toolbar, hiddenOf } from "./Toolbar";

/** Something to show in the detector, which is then faint. The camera flies to `focus`. */
export interface Overlay {
  object: Object3D;
  focus: Box3;
}

interface Props {
  overlay?: Overlay | null;
  /** The moment, in place of the page's. */
  at?: string[];
  pick?: (node: SceneNode | null) => void;
  loaded?: (model: Model | null) => void;
}

function eyeText(eye: Eye): string {
  return eye.flatMap((point) => point.toArray().map((mm) => rounded(mm, 7))).join(",");
}

/** `null` if the browser has no WebGL. */
function makeStage(canvas: HTMLCanvasElement): Stage | null {
  try {
    return new Stage(canvas, (eye) => adjust({ eye: eyeText(eye) }));
  } catch {
    return null;
  }
}

/** Keeps what lies beyond a position along an axis. */
function cutOf(axis: string | null, position: number): Plane | null {
  const normal = { x: new Vector3(1, 0, 0), y: new Vector3(0, -1, 0), z: new Vector3(0, 0, 1) }[
    axis ?? ""
  ];
  return normal ? new Plane(normal, -position * (normal.x + normal.y + normal.z)) : null;
}

function useShown(stage: Stage | null | undefined, object: Object3D | null | undefined): void {
  useEffect(() => {
    if (!stage || !object) return;
    stage.scene.add(object);
    stage.draw();
    return () => {
      stage.scene.remove(object);
      stage.draw();
    };
  }, [stage, object]);
}

/** Goes where the URL says; or else frames the focus, or all. */
function useCamera(
  stage: Stage | null | undefined,
  eye: string | null,
  all?: Box3,
  focus?: Box3,
): void {
  const hasStarted = useRef(false);
  const framed = focus && !focus.isEmpty() ? focus : all;
  useEffect(() => {
    if (!stage || !all || !framed || framed.isEmpty()) return;
    stage.world = all.clone().union(framed).getBoundingSphere(new Sphere());
    const given = numbers(eye, 6);
    if (given && eye !== eyeText(stage.eye()))
      stage.jumpTo([new Vector3().fromArray(given), new Vector3().fromArray(given, 3)]);
    if (!given && hasStarted.current) stage.flyTo(stage.framing(framed));
    if (!given && !hasStarted.current) stage.jumpTo(stage.framing(framed));
    hasStarted.current = true;
  }, [stage, eye, all, framed]);
}

export function Viewport({ overlay, at, pick, loaded }: Props): VNode {
  const [route, { about, here }] = [useRoute(), useSession()];
  const query = { ...here, ...(at && { at }), root: route.get("root"), depth: route.get("depth") };
  const model = useLoad(url("page/scene", query), readOnce);
  const moves = useLoad(about.isNominal ? null : url("page/moves", query), readMoves);
  const solids = useMemo(() => model.data && new Solids(model.data), [model.data]);
  useEffect(() => () => solids?.dispose(), [solids]);
  useEffect(() => loaded?.(model.data), [loaded, model.data]);

  const canvas = useRef<HTMLCanvasElement>(null);
  const [stage, setStage] = useState<Stage | null>();
  const [width, height] = useSize(canvas);
  useLayoutEffect(() => {
    const stage = canvas.current && makeStage(canvas.current);
    setStage(stage);
    return () => stage?.dispose();
  }, []);
  useEffect(() => stage?.resize(width, height), [stage, width, height]);
  useShown(stage, solids);
  useShown(stage, overlay?.object);
  useEffect(() => (overlay ? () => release(overlay.object) : undefined), [overlay]);
  useCamera(width > 0 ? stage : null, route.get("eye"), solids?.bounds, overlay?.focus);

  const [largest, setLargest] = useState(0);
  const looks = ["magnify", "colour", "hide", "select", "node", "cut", "cutAt"].map((name) =>
    route.get(name),
  );
  const [magnify = null, colour, hide = null, select, node, cut = null, cutAt = null] = looks;
  const [isFaint, isSettled] = [Boolean(overlay), !model.isLoading && !moves.isLoading];
  useEffect(() => {
    const isSelected = ({ placement, element, volume }: SceneNode): boolean =>
      !isFaint &&
      (node
        ? isWithin(placement, node)
        : Boolean(select) &&
          (volume.path === select || isWithin(element?.[1] ?? "", select ?? "")));
    // Moves belong to one scene, so nothing changes until both are there.
    if (!solids || !isSettled) return;
    const magnification = isFaint ? 1 : numberOr(magnify, 1);
    const shown = {
      moves: moves.data,
      magnification,
      isBySize: colour === "size",
      hidden: hiddenOf(hide),
      isSelected,
      isFaint,
    };
    setLargest(solids.show(shown, cutOf(cut, numberOr(cutAt, 0))));
    solids.visible = true;
    stage?.draw();
  }, [
    stage,
    solids,
    moves.data,
    isSettled,
    isFaint,
    magnify,
    colour,
    hide,
    select,
    node,
    cut,
    cutAt,
  ]);

  const pressed = useRef([0, 0]);
  const click = ({ offsetX, offsetY }: MouseEvent): void => {
    const [x = 0, y = 0] = pressed.current;
    if (stage && solids && Math.hypot(offsetX - x, offsetY - y) < 4)
      pick?.(solids.pick(stage.ray(offsetX, offsetY)));
  };
  const steer = (event: KeyboardEvent): void => {
    if (event.key === "Enter" && stage && solids)
      pick?.(solids.pick(stage.ray(width / 2, height / 2)));
    if (!event.ctrlKey && !event.metaKey && stage?.steer(event)) event.preventDefault();
  };
  return (
    <section class="viewport" aria-busy={!isSettled}>
      <Toolbar bounds={solids?.bounds} canMagnify={!about.isNominal && !isFaint} />
      <div class="picture">
        <canvas
          ref={canvas}
          tabIndex={0}
          role="application"
          aria-label="The detector in 3-D. Arrows turn it, with Shift they pan, + and − zoom, and Enter selects what is in the middle."
          onPointerDown={(event) => (pressed.current = [event.offsetX, event.offsetY])}
          onClick={click}
          onKeyDown={steer}
        />
        {stage === null && <Empty>This browser cannot draw in 3-D: it has no WebGL.</Empty>}
        {model.data && !model.problem && !model.isLoading ? (
          <Status of={moves} what="Moving" />
        ) : (
          <Status of={model} what="Loading the geometry" />
        )}
        <p class="caption">
          {colour === "size" && <Scale low="Misalignment: 0">{length(largest)}</Scale>}
          {model.data && summary(model.data)}
        </p>
      </div>
    </section>
  );
}

let last: { etag: string | null; model: Promise<Model> } | null = null;

/** The same scene at another moment stays the same object, so that nothing is built again. */
function readOnce(response: Response): Promise<Model> {
  const etag = response.headers.get("etag");
  if (last === null || etag === null || last.etag !== etag) {
    const model = readModel(response);
    model.catch(() => (last = null));
    last = { etag, model };
  }
  return last.model;
}

function summary({ nodes }: Model): string {
  const closed = nodes.filter((node) => node.volume.daughters > 0 && !node.isUnfolded).length;
  const more =
    closed > 0 ? `; ${closed.toLocaleString("en")} hold more, which “Look inside” loads` : "";
  return counted(nodes.length, "volume") + more;
}
