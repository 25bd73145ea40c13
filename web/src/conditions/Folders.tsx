// A page of a tag's folders on one timeline, and the interval that is chosen on it.

import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { useSession } from "../app/session";
import { readJson, tagUrl, url } from "../lib/api";
import { useDragged } from "../lib/canvas";
import { type KeyKind, parseKey, position, readable } from "../lib/keys";
import { useLoad, useLoadAll } from "../lib/load";
import { adjust, go, link, numberOr, useRoute } from "../lib/route";
import { Choice } from "../ui/controls";
import { Empty, Status } from "../ui/Status";
import { type Folder, type Interval, type Range, Track, wholeRange } from "./model";
import { PayloadDifference } from "./PayloadDifference";
import { Plot } from "./Plot";
import { Timeline } from "./Timeline";

const ROWS = 10;
const KINDS = { time: "by time", run: "by run", timeless: "timeless" };

async function readTrack(response: Response): Promise<Track> {
  return new Track(
    new URL(response.url).searchParams.get("folder") ?? "",
    await readJson<Interval[]>(response),
  );
}

export function Folders({ tag }: { tag: string }): VNode {
  const [route, { ofTag }] = [useRoute(), useSession()];
  const folders = useLoad<Folder[]>(url("page/folders", { ...ofTag, tag }));
  const [all, words] = [folders.data ?? [], route.get("filter") ?? ""];
  const chosen = all.find(({ path }) => path === route.get("folder"));
  const kinds = Object.entries(KINDS).filter(([kind]) =>
    all.some((folder) => folder.kind === kind),
  );
  const kind =
    chosen?.kind ?? (kinds.find(([kind]) => kind === route.get("keys")) ?? kinds[0])?.[0];
  const matching = all.filter(
    (folder) => folder.kind === kind && folder.path.toLowerCase().includes(words.toLowerCase()),
  );
  const chosenPage = Math.floor(Math.max(chosen ? matching.indexOf(chosen) : 0, 0) / ROWS);
  const page = Math.min(
    numberOr(route.get("page"), chosenPage),
    Math.max(Math.ceil(matching.length / ROWS) - 1, 0),
  );
  const shown = matching.slice(page * ROWS, (page + 1) * ROWS);
  const addresses = shown.map(({ path }) => tagUrl(tag, "/intervals", { ...ofTag, folder: path }));
  const tracks = useLoadAll(folders.isLoading || !folders.data ? null : addresses, readTrack);
  const kept = useMemo(() => ({ tracks: null as Track[] | null, kind }), [kind]);
  if (!tracks.isLoading && !folders.isLoading) kept.tracks = tracks.data;
  return (
    <>
      <div class="toolbar">
        <input
          type="search"
          aria-label="Filter the folders"
          placeholder="Filter the folders"
          value={words}
          onInput={(event) => adjust({ filter: event.currentTarget.value || null, page: null })}
        />
        {kinds.length > 1 && (
          <Choice
            label="Folders"
            value={kind ?? ""}
            options={kinds}
            choose={(keys) => go({ keys, folder: null, key: null, range: null, page: null })}
          />
        )}
        {matching.length > ROWS && (
          <>
            <button
              disabled={page === 0}
              onClick={() => go({ page: page - 1 })}
              aria-label="Previous folders"
            >
              ‹
            </button>
            <span class="muted">
              {page * ROWS + 1} to {page * ROWS + shown.length} of {matching.length}
            </span>
            <button
              disabled={(page + 1) * ROWS >= matching.length}
              onClick={() => go({ page: page + 1 })}
              aria-label="Next folders"
            >
              ›
            </button>
          </>
        )}
        <button disabled={!route.has("range")} onClick={() => go({ range: null })}>
          Show all of time
        </button>
        <Status
          of={{ ...(folders.data ? tracks : folders), data: kept.tracks }}
          what="Loading the intervals"
        />
      </div>
      {folders.data && matching.length === 0 && (
        <Empty>{all.length > 0 ? "No folder matches." : "This tag has no folders."}</Empty>
      )}
      {kept.tracks?.length ? (
        <Tracks
          tag={tag}
          kind={kind === "timeless" ? null : (kind as KeyKind)}
          tracks={kept.tracks}
        />
      ) : null}
    </>
  );
}

function Tracks({
  tag,
  kind,
  tracks,
}: {
  tag: string;
  kind: KeyKind | null;
  tracks: Track[];
}): VNode {
  const route = useRoute();
  const given = /^(-?\d{1,40}),(-?\d{1,40})$/
    .exec(route.get("range") ?? "")
    ?.slice(1)
    .map(BigInt) as Range | undefined;
  const stored = given && given[0] < given[1] ? given : wholeRange(tracks, kind ?? "time");
  const [range, steer] = useDragged(stored, stored.join(), (range) =>
    adjust({ range: range.join() }),
  );
  const track = tracks.find(({ path }) => path === route.get("folder"));
  const key = kind && parseKey(route.get("key") ?? "", kind);
  const index = track
    ? Math.max(key ? track.indexAt(position(key)) : track.intervals.length - 1, 0)
    : -1;
  const [before, interval, after] = [-1, 0, 1].map((step) => track?.intervals[index + step]);
  return (
    <>
      <Timeline
        kind={kind}
        tracks={tracks}
        range={range}
        steer={steer}
        chosen={track ? [track, index] : null}
      />
      {!track || !interval ? (
        <Empty>
          Choose a folder or an interval. Drag to pan, and scroll or press + and − to zoom.
        </Empty>
      ) : (
        <div class="halves">
          <section aria-label="Payload">
            <div class="toolbar">
              <h2>
                {kind
                  ? `${readable(interval.since)} ${interval.until ? `to ${readable(interval.until)}` : "onward"}`
                  : "At every time"}
              </h2>
              {kind && (
                <button disabled={!before} onClick={() => go({ key: before?.since ?? null })}>
                  ‹ Earlier
                </button>
              )}
              {kind && (
                <button disabled={!after} onClick={() => go({ key: after?.since ?? null })}>
                  Later ›
                </button>
              )}
              {kind && <DetectorLink kind={kind} since={interval.since} />}
            </div>
            <PayloadDifference before={before?.payload} after={interval.payload} />
          </section>
          {kind && (
            <Plot
              key={track.path}
              tag={tag}
              kind={kind}
              track={track}
              since={interval.since}
              range={range}
            />
          )}
        </div>
      )}
    </>
  );
}

function DetectorLink({ kind, since }: { kind: KeyKind; since: string }): VNode | null {
  return useSession().about.hasDetector ? (
    <a href={link({ view: "detector", pane: null, [kind]: since })}>The detector then</a>
  ) : null;
}
