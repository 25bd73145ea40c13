// An event's hits and tracks, in the detector as it was then.

import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { Box3, Group, Vector3 } from "three";
import { useSession } from "../app/session";
import { url } from "../lib/api";
import { type Rgb, counted, css } from "../lib/format";
import { readable } from "../lib/keys";
import { useLoad } from "../lib/load";
import { go, numberOr, useRoute } from "../lib/route";
import { type Point, dots, polylines } from "../scene/marks";
import { Viewport } from "../scene/Viewport";
import { NumberEntry } from "../ui/controls";
import { Empty, Status } from "../ui/Status";

interface Drawing {
  path: string;
  count: number;
  points: Point[];
  lines: Point[][];
}

interface Shown {
  id: string;
  keys: string[];
  objects: Drawing[];
}

const COLOURS: Rgb[] = [
  [235, 100, 0],
  [20, 140, 235],
  [0, 170, 120],
  [205, 90, 190],
];

function colour(index: number): Rgb {
  return COLOURS[index % COLOURS.length] as Rgb;
}

export function EventsView(): VNode {
  const { events } = useSession().about;
  if (events?.count) return <Events file={events.file} count={events.count} />;
  return (
    <Empty>
      {events
        ? `${events.file} has no events.`
        : "This server has no event file. Start it with --events FILE."}
    </Empty>
  );
}

/** Around all that has been drawn so far, so that the camera does not jump with each event. */
function useFocus(objects?: Drawing[]): Box3 {
  const [seen] = useState({ box: new Box3() });
  const points = objects?.flatMap(({ points, lines }) => [...points, ...lines.flat()]) ?? [];
  const box = new Box3().setFromPoints(points.map((point) => new Vector3(...point)));
  if (!box.isEmpty() && !seen.box.containsBox(box)) {
    seen.box = box.expandByScalar(0.1 * box.getSize(new Vector3()).length() + 1).union(seen.box);
  }
  return seen.box;
}

function Events({ file, count }: { file: string; count: number }): VNode {
  const [route, { here, moment }] = [useRoute(), useSession()];
  const [entry, without] = [numberOr(route.get("entry"), 0), route.get("without") ?? ""];
  const event = useLoad<Shown>(url("page/event", { ...here, entry }));
  const objects = event.data?.objects;
  const focus = useFocus(objects);
  const overlay = useMemo(() => {
    const object = new Group();
    objects?.forEach(({ path, points, lines }, index) => {
      if (!without.split("\n").includes(path))
        object.add(dots(points, colour(index), 7), polylines(lines, colour(index)));
    });
    return { object, focus };
  }, [objects, without, focus]);
  const keys = event.data?.keys ?? [];
  const own = (isRun: boolean): string | undefined =>
    keys.find((key) => key.startsWith("run:") === isRun);
  const toggle = (path: string): void => {
    const others = without.split("\n").filter((other) => other && other !== path);
    go({
      without: (without.split("\n").includes(path) ? others : [...others, path]).join("\n") || null,
    });
  };
  return (
    <main class="columns">
      <aside class="list">
        <div class="toolbar">
          <button
            disabled={entry <= 0}
            onClick={() => go({ entry: entry - 1 })}
            aria-label="Previous event"
          >
            ‹
          </button>
          <NumberEntry label="Entry" value={entry} enter={(entry) => go({ entry })} />
          <button
            disabled={entry + 1 >= count}
            onClick={() => go({ entry: entry + 1 })}
            aria-label="Next event"
          >
            ›
          </button>
        </div>
        <Status of={event} what="Reading the event" />
        {event.data && (
          <div class="scrolls">
            <p class="item">
              Event {event.data.id}
              <small>{keys.map(readable).join(", ") || "It has no time or run."}</small>
              <small>
                {file}, {counted(count, "event")}
              </small>
            </p>
            {objects?.map(({ path, count, points, lines }, index) => (
              <label class="item">
                <input
                  type="checkbox"
                  style={{ accentColor: css(colour(index)) }}
                  disabled={points.length + lines.length === 0}
                  checked={!without.split("\n").includes(path)}
                  onChange={() => toggle(path)}
                />{" "}
                {path} <span class="kind">{count}</span>
              </label>
            ))}
          </div>
        )}
      </aside>
      {(event.data ?? event.problem) && (
        <Viewport overlay={overlay} at={[own(false) ?? moment.time, own(true) ?? moment.run]} />
      )}
    </main>
  );
}
