// Where a tag has other payloads than another tag, or than it had itself.

import type { VNode } from "preact";
import { useSession } from "../app/session";
import { tagUrl } from "../lib/api";
import { counted } from "../lib/format";
import { readable } from "../lib/keys";
import { useLoad } from "../lib/load";
import { go, link, numberOr, useRoute } from "../lib/route";
import { Choice, NumberEntry, Some } from "../ui/controls";
import { Empty, Status } from "../ui/Status";
import type { Payload } from "./model";
import { PayloadDifference } from "./PayloadDifference";

interface Difference {
  folder: string;
  since: string;
  until: string | null;
  before: Payload | null;
  after: Payload | null;
}

export function Comparison({ tag }: { tag: string }): VNode {
  const [route, { tags, revision, about }] = [useRoute(), useSession()];
  const other = route.get("other") ?? tags.find(({ name }) => name !== tag)?.name ?? tag;
  const otherRevision = numberOr(
    route.get("otherRevision"),
    tags.find(({ name }) => name === other)?.revision ?? 0,
  );
  const query = { as_of: otherRevision, to: tag, to_as_of: revision, database: about.database };
  const differences = useLoad<Difference[]>(tagUrl(other, "/diff", query));
  const index = numberOr(route.get("difference"), 0);
  const chosen = differences.data?.[index];
  const list = (shown: Difference[]): VNode => (
    <>
      {shown.map(({ folder, since, until, before, after }, place) => (
        <a class="item" href={link({ difference: place })} aria-current={place === index}>
          {folder} <span class="kind">{!before ? "added" : !after ? "removed" : "changed"}</span>
          <small>
            {readable(since)} {until ? `to ${readable(until)}` : "onward"}
          </small>
        </a>
      ))}
    </>
  );
  return (
    <>
      <div class="toolbar">
        <Choice
          label="Changes since the tag"
          value={other}
          options={tags.map(({ name }) => [name, name])}
          choose={(other) => go({ other, otherRevision: null, difference: null })}
        />
        <NumberEntry
          label="at revision"
          value={otherRevision}
          enter={(otherRevision) => go({ otherRevision, difference: null })}
        />
        {differences.data && (
          <span class="muted">{counted(differences.data.length, "difference")}</span>
        )}
      </div>
      <Status of={differences} what="Comparing" />
      {differences.data?.length === 0 && <Empty>The two have the same payloads everywhere.</Empty>}
      {differences.data?.length ? (
        <div class="halves">
          <div class="scrolls">
            <Some items={differences.data} show={list} />
          </div>
          <section aria-label="Payload">
            {chosen && <PayloadDifference before={chosen.before} after={chosen.after} />}
          </section>
        </div>
      ) : null}
    </>
  );
}
