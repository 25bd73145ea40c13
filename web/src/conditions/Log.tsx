// Who changed a tag, when and why.

import type { VNode } from "preact";
import { useSession } from "../app/session";
import { url } from "../lib/api";
import { readable } from "../lib/keys";
import { useLoad } from "../lib/load";
import { go, link, numberOr, useRoute } from "../lib/route";
import { Some } from "../ui/controls";
import { Empty, Said, Status } from "../ui/Status";

interface Entry {
  revision: number;
  time: string;
  author: string;
  comment: string;
  summary: string;
}

/** How many of the database's revisions one request covers. */
const WINDOW = 10_000;

export function Log({ tag }: { tag: string }): VNode {
  const latest = useSession().tags.find(({ name }) => name === tag)?.revision ?? 0;
  const upTo = numberOr(useRoute().get("upTo"), latest);
  const after = Math.max(upTo - WINDOW, 0);
  const log = useLoad<Entry[]>(`${url("api/v1/log", { tag, after })}#${latest}`);
  const entries = log.data?.filter(({ revision }) => revision <= upTo).toReversed();
  const table = (shown: Entry[]): VNode => (
    <table>
      <thead>
        <tr>
          {["Revision", "Written", "By", "Why", "What", ""].map((title) => (
            <th>{title}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {shown.map((entry, index) => (
          <Row tag={tag} entry={entry} previous={entries?.[index + 1]?.revision} />
        ))}
      </tbody>
    </table>
  );
  return (
    <div class="scrolls">
      <Status of={log} what="Loading the revisions" />
      {entries?.length === 0 && <Empty>There are no revisions of this tag here.</Empty>}
      {entries?.length ? <Some items={entries} show={table} /> : null}
      {after > 0 && (
        <button class="more" onClick={() => go({ upTo: after })}>
          Older revisions
        </button>
      )}
    </div>
  );
}

function Row({ tag, entry, previous }: { tag: string; entry: Entry; previous?: number }): VNode {
  const { revision, time, author, comment, summary } = entry;
  return (
    <tr>
      <td>
        <a href={link({ revision, pane: null })} title="The tag as it was then">
          {revision}
        </a>
      </td>
      <td class="nowrap">{readable(time).replace(/T(.{8}).*/, " $1 UTC")}</td>
      <td>{author}</td>
      <td class="prose">
        <Said text={comment} />
      </td>
      <td class="prose">
        <Said text={summary} />
      </td>
      <td class="nowrap">
        {previous && (
          <a
            href={link({
              pane: "compare",
              revision,
              other: tag,
              otherRevision: previous,
              difference: null,
            })}
          >
            What changed
          </a>
        )}
      </td>
    </tr>
  );
}
