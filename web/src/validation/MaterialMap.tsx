// The radiation lengths that a straight track from the origin meets, by direction.

import type { VNode } from "preact";
import { useMemo, useRef, useState } from "preact/hooks";
import { useSession } from "../app/session";
import { url } from "../lib/api";
import { useDrawing, useSize } from "../lib/canvas";
import { css, rounded, shade } from "../lib/format";
import { useLoad } from "../lib/load";
import { go, numberOr, useRoute } from "../lib/route";
import { NumberEntry, Scale } from "../ui/controls";
import { Status } from "../ui/Status";
import { Frame, type Window } from "./axes";

interface Thicknesses {
  bins: [eta: number, phi: number];
  /** With phi running fastest. */
  thickness: number[];
}

/** On a logarithmic scale of four decades at most. */
function paint({ bins: [columns, rows], thickness }: Thicknesses): {
  picture: OffscreenCanvas;
  low: number;
  high: number;
} {
  const high = thickness.reduce((a, b) => Math.max(a, b), 1e-9);
  const low = Math.min(
    Math.max(
      thickness.reduce((a, b) => (b > 0 ? Math.min(a, b) : a), high),
      high / 1e4,
    ),
    high / 2,
  );
  const picture = new OffscreenCanvas(columns, rows);
  const context = picture.getContext("2d");
  thickness.forEach((value, index) => {
    if (!context || value <= 0) return;
    context.fillStyle = css(shade(Math.log(value / low) / Math.log(high / low)));
    context.fillRect(Math.floor(index / rows), rows - 1 - (index % rows), 1, 1);
  });
  return { picture, low, high };
}

export function MaterialMap(): VNode {
  const route = useRoute();
  const limits = {
    etaMin: numberOr(route.get("etaMin"), 2),
    etaMax: numberOr(route.get("etaMax"), 5),
    toZ: numberOr(route.get("toZ"), 10_000),
  };
  const map = useLoad<Thicknesses>(
    url("page/map", {
      ...useSession().here,
      eta_min: limits.etaMin,
      eta_max: limits.etaMax,
      to_z: limits.toZ,
    }),
  );
  const painted = useMemo(() => map.data && paint(map.data), [map.data]);
  const canvas = useRef<HTMLCanvasElement>(null);
  const size = useSize(canvas);
  const window: Window = [limits.etaMin, limits.etaMax, -Math.PI, Math.PI];
  const frame = new Frame(size, window);
  useDrawing(canvas, size, (context) => {
    if (!painted) return;
    frame.paint(context, painted.picture, window);
    frame.drawAxes(context, ["η", "φ (rad)"]);
  });
  const [pointed, setPointed] = useState("");
  const point = ({ offsetX, offsetY }: PointerEvent): void => {
    const [[eta, phi], [columns, rows]] = [
      frame.values(offsetX, offsetY),
      map.data?.bins ?? [0, 0],
    ];
    const [column, row] = [
      ((eta - window[0]) / (window[1] - window[0])) * columns,
      (phi / Math.PI / 2 + 0.5) * rows,
    ].map(Math.floor) as [number, number];
    const value = row >= 0 && row < rows ? map.data?.thickness[column * rows + row] : undefined;
    setPointed(
      value === undefined
        ? ""
        : `${rounded(value, 3)} X₀ at η = ${eta.toFixed(2)}, φ = ${phi.toFixed(2)}`,
    );
  };
  const entry = (label: string, name: keyof typeof limits): VNode => (
    <NumberEntry label={label} value={limits[name]} enter={(value) => go({ [name]: value })} />
  );
  return (
    <>
      <div class="toolbar">
        {entry("η from", "etaMin")}
        {entry("to", "etaMax")}
        {entry("As far as |z| in mm", "toZ")}
        {painted && (
          <Scale low={rounded(painted.low, 3)}>{rounded(painted.high, 3)} radiation lengths</Scale>
        )}
        <span class="muted">{pointed}</span>
      </div>
      <div class="picture flat" aria-busy={map.isLoading}>
        <canvas ref={canvas} role="img" aria-label="Material map" onPointerMove={point} />
        <Status of={map} what="Following tracks" />
      </div>
    </>
  );
}
