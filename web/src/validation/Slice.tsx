// The materials in a plane, from the navigator itself and not from triangles.

import type { VNode } from "preact";
import { useMemo, useRef, useState } from "preact/hooks";
import { useSession } from "../app/session";
import { url } from "../lib/api";
import { useDragged, useDrawing, useSize, useSteering } from "../lib/canvas";
import { css, lastName, rounded } from "../lib/format";
import { useLoad, useSettled } from "../lib/load";
import { adjust, go, link, numberOr, numbers, useRoute } from "../lib/route";
import type { Material } from "../scene/model";
import { Choice, NumberEntry } from "../ui/controls";
import { Empty, Status } from "../ui/Status";
import { Frame, type Window } from "./axes";

interface Sliced {
  window: Window;
  width: number;
  materials: Material[];
  /** From the bottom up. */
  rows: [first: number, length: number, material: number][][];
}

const AXES = ["x", "y", "z"];
/** What runs to the right and upward, for each normal. */
const LABELS: [string, string][] = [
  ["z (mm)", "y (mm)"],
  ["z (mm)", "x (mm)"],
  ["x (mm)", "y (mm)"],
];
const MOST_PIXELS = 2000;

function colour({ colour, isClear }: Material): string {
  return css(colour, isClear ? 0.14 : 1);
}

function paint({ width, materials, rows }: Sliced): OffscreenCanvas {
  const picture = new OffscreenCanvas(width, rows.length);
  const [context, colours] = [picture.getContext("2d"), materials.map(colour)];
  if (!context) return picture;
  rows.forEach((row, y) => {
    for (const [first, length, material] of row) {
      context.fillStyle = colours[material] ?? "";
      context.fillRect(first, rows.length - 1 - y, length, 1);
    }
  });
  return picture;
}

function materialAt(
  { window: [left, right, bottom, top], width, rows, materials }: Sliced,
  [across, up]: [number, number],
): Material | undefined {
  const x = (width * (across - left)) / (right - left);
  const row = rows[Math.floor((rows.length * (up - bottom)) / (top - bottom))];
  return materials[row?.find(([first, length]) => first <= x && x < first + length)?.[2] ?? -1];
}

export function Slice(): VNode {
  const route = useRoute();
  const [normal, offset] = [
    AXES.indexOf(route.get("normal") ?? "y"),
    numberOr(route.get("offset"), 0),
  ];
  const asked = numbers(route.get("window"), 4) as Window | null;
  const canvas = useRef<HTMLCanvasElement>(null);
  const size = useSize(canvas);
  const room = new Frame(size, [0, 1, 0, 1]);
  const [width, height] = [room.width, room.height].map((pixels) => Math.min(pixels, MOST_PIXELS));
  const query = { ...useSession().here, normal, offset, window: asked?.join(), width, height };
  const slice = useLoad<Sliced>(useSettled(size[0] > 0 ? url("page/slice", query) : null, 50));
  const picture = useMemo(() => slice.data && paint(slice.data), [slice.data]);

  const stored = asked ?? slice.data?.window ?? [-1, 1, -1, 1];
  const [window, steer] = useDragged(stored, stored.join(), (window) =>
    adjust({ window: window.map((mm) => rounded(mm, 9)).join() }),
  );
  const frame = new Frame(size, window);
  useDrawing(canvas, size, (context) => {
    if (!picture || !slice.data) return;
    frame.paint(context, picture, slice.data.window);
    frame.drawAxes(context, LABELS[normal] ?? ["", ""]);
  });
  useSteering(canvas, {
    pan: (x, y) =>
      steer(([left, right, bottom, top]) => {
        const [across, up] = [
          (-x * (right - left)) / frame.width,
          (y * (top - bottom)) / frame.height,
        ];
        return [left + across, right + across, bottom + up, top + up];
      }),
    zoom: (factor, x, y) =>
      steer((window) => {
        const centre = new Frame(size, window).values(x, y);
        const zoomed = window.map(
          (edge, side) => edge * factor + (centre[side >> 1] ?? 0) * (1 - factor),
        ) as Window;
        return zoomed[1] - zoomed[0] > 0.01 && zoomed[1] - zoomed[0] < 1e8 ? zoomed : window;
      }),
  });
  const [pointed, setPointed] = useState("");
  const point = ({ offsetX, offsetY }: PointerEvent): void => {
    const values = frame.values(offsetX, offsetY);
    const material = slice.data && materialAt(slice.data, values);
    setPointed(
      material
        ? `${lastName(material.path)} at ${values.map((mm) => rounded(mm, 5)).join(", ")} mm`
        : "",
    );
  };
  return (
    <>
      <div class="toolbar">
        <Choice
          label="Plane"
          value={AXES[normal] ?? ""}
          options={AXES.map((axis) => [axis, `normal to ${axis}`])}
          choose={(normal) => go({ normal, window: null })}
        />
        <NumberEntry label="at (mm)" value={offset} enter={(offset) => go({ offset })} />
        <button disabled={!asked} onClick={() => go({ window: null })}>
          Fit
        </button>
        <span class="muted">{pointed || "Drag to pan, and scroll to zoom."}</span>
      </div>
      <div class="columns">
        <div class="picture flat" aria-busy={slice.isLoading || !slice.data}>
          <canvas
            ref={canvas}
            tabIndex={0}
            role="application"
            aria-label="Slice. Arrows pan, and + and − zoom."
            onPointerMove={point}
          />
          <Status of={slice} what="Slicing" />
        </div>
        <aside class="list narrow scrolls" aria-label="Materials">
          {slice.data?.materials.length === 0 && <Empty>This is outside the world.</Empty>}
          {slice.data?.materials.map((material) => (
            <a
              class="item"
              href={link({ view: "detector", pane: null, select: material.path })}
              title={material.path}
            >
              <span class="swatch" style={{ background: colour(material) }} />{" "}
              {lastName(material.path)}
            </a>
          ))}
        </aside>
      </div>
    </>
  );
}
