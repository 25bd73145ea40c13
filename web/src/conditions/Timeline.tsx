// Folders' intervals as bars. It is drawn pixel by pixel, so their number does not matter.

import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import { ink, useDrawing, useSize, useSteering } from "../lib/canvas";
import { counted } from "../lib/format";
import { type KeyKind, ticks } from "../lib/keys";
import { go, link } from "../lib/route";
import { type Range, type Track, at, shareOf } from "./model";

const ROW = 28;
const AXIS = 26;
/** From this many pixels on, an interval has an edge. */
const LEAST_EDGED = 3;

interface Props {
  /** `null` for timeless folders. */
  kind: KeyKind | null;
  tracks: Track[];
  range: Range;
  steer: (change: (range: Range) => Range) => void;
  chosen: [Track, number] | null;
}

function drawTrack(
  context: CanvasRenderingContext2D,
  track: Track,
  edges: bigint[],
  top: number,
  chosen: number | null,
): void {
  const colours = ["bar", "bar-other", "accent", "gap", "dense"].map(ink) as [
    string,
    string,
    string,
    string,
    string,
  ];
  const [even, odd, accent, gap, dense] = colours;
  let lastEdge = -LEAST_EDGED;
  for (let x = 0; x + 1 < edges.length; x++) {
    const from = edges[x] ?? 0n;
    const to = (edges[x + 1] ?? 0n) > from ? (edges[x + 1] ?? 0n) : from + 1n;
    const [first, last] = [track.indexAt(from), track.indexAt(to - 1n)];
    const isCovered = last > first || (first >= 0 && (track.ends[first] ?? 0n) > from);
    const isEdge = last === first + 1 && x - lastEdge >= LEAST_EDGED;
    if (last > first) lastEdge = x;
    const isChosen = chosen !== null && first <= chosen && chosen <= last;
    if (isCovered && (!isEdge || isChosen)) {
      context.fillStyle = isChosen ? accent : last > first ? dense : first % 2 ? odd : even;
      context.fillRect(x, top + 5, 1, ROW - 10);
    }
    if (track.hasGap(from, to)) {
      context.fillStyle = gap;
      context.fillRect(x, isCovered ? top + ROW - 5 : top + ROW / 2 - 2, 1, 4);
    }
  }
}

export function Timeline({ kind, tracks, range, steer, chosen }: Props): VNode {
  const canvas = useRef<HTMLCanvasElement>(null);
  const size = useSize(canvas);
  const [width, height] = size;
  useDrawing(canvas, size, (context) => {
    context.textAlign = "center";
    for (const [position, label] of kind ? ticks(kind, range, Math.floor(width / 150)) : []) {
      const x = Math.round(width * shareOf(range, position));
      context.fillStyle = ink("line");
      context.fillRect(x, 0, 1, height - AXIS + 4);
      context.fillStyle = ink("muted");
      if (x > 40 && x < width - 40) context.fillText(label, x, height - 8);
    }
    const edges = Array.from({ length: width + 1 }, (_, x) => at(range, x / width));
    tracks.forEach((track, row) =>
      drawTrack(context, track, edges, row * ROW, track === chosen?.[0] ? chosen[1] : null),
    );
  });
  useSteering(canvas, {
    pan: (right) => steer((range) => [at(range, -right / width), at(range, 1 - right / width)]),
    zoom: (factor, x) =>
      steer((range) => {
        const zoomed: Range = [
          at(range, (x / width) * (1 - factor)),
          at(range, (x / width) * (1 - factor) + factor),
        ];
        return zoomed[1] - zoomed[0] > 10n && zoomed[1] - zoomed[0] < 1n << 98n ? zoomed : range;
      }),
    click: (x, y) => {
      const track = tracks[Math.floor(y / ROW)];
      if (track)
        go({
          folder: track.path,
          key: track.intervals[Math.max(track.indexAt(at(range, x / width)), 0)]?.since ?? null,
        });
    },
  });
  return (
    <div class="timeline">
      <div>
        {tracks.map((track) => (
          <a
            href={link({ folder: track.path, key: null })}
            aria-current={track === chosen?.[0]}
            title={track.path}
          >
            <span class="name">
              <bdi>{track.path}</bdi>
            </span>
            {track.gaps() > 0 && <span class="gaps">{counted(track.gaps(), "gap")}</span>}
            <span class="muted">{track.intervals.length.toLocaleString("en")}</span>
          </a>
        ))}
      </div>
      <canvas
        ref={canvas}
        style={{ height: `${tracks.length * ROW + AXIS}px` }}
        tabIndex={0}
        role="application"
        aria-label="Timeline. Arrows pan, and + and − zoom."
      />
    </div>
  );
}
