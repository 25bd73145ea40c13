// A payload as text, with what has changed since another one marked.

import { type Change, diffArrays, diffLines } from "diff";
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { useLoad } from "../lib/load";
import { Status } from "../ui/Status";
import type { Payload } from "./model";

const LARGEST = 1 << 20;
const TIMEOUT = { timeout: 250 };
/** Of more unchanged lines in a row, only the ends are shown. */
const MOST_UNCHANGED = 12;

/** `null` for bytes that are no text. */
async function readText(response: Response): Promise<string | null> {
  const bytes = new Uint8Array(await response.arrayBuffer());
  if (bytes.includes(0)) return null;
  const text = new TextDecoder().decode(bytes);
  return text.includes("\uFFFD") ? new TextDecoder("windows-1252").decode(bytes) : text;
}

function address(payload?: Payload | null): string | null {
  return payload?.sha256 && (payload.size ?? 0) <= LARGEST
    ? `api/v1/payloads/${payload.sha256}`
    : null;
}

function about({ type, size, sha256, url, checksum }: Payload): string {
  return url
    ? `Kept elsewhere, at ${url}, with the checksum ${checksum}`
    : `${type}, ${size?.toLocaleString("en")} bytes, SHA-256 ${sha256?.slice(0, 12)}`;
}

/** A number is one word, so that it changes as a whole. */
function changes(before: string, after: string): Change[] | undefined {
  const words = (text: string): string[] => text.match(/[\w.+-]+|\s+|[^]/gu) ?? [];
  const byWord = diffArrays(words(before), words(after), TIMEOUT);
  return (
    byWord?.map((change) => ({ ...change, value: change.value.join("") })) ??
    diffLines(before, after, TIMEOUT)
  );
}

function Part({ change: { added, removed, value } }: { change: Change }): VNode {
  if (added || removed) return added ? <ins>{value}</ins> : <del>{value}</del>;
  const lines = value.split("\n");
  if (lines.length <= MOST_UNCHANGED) return <>{value}</>;
  return (
    <>
      {lines.slice(0, 4).join("\n")}
      <details>
        <summary>{lines.length - 8} unchanged lines</summary>
        {lines.slice(4, -4).join("\n")}
      </details>
      {lines.slice(-4).join("\n")}
    </>
  );
}

export function PayloadDifference({
  before,
  after,
}: {
  before?: Payload | null;
  after?: Payload | null;
}): VNode {
  const [older, newer] = [
    useLoad(address(before), readText),
    useLoad(address(after ?? before), readText),
  ];
  const isSame = Boolean(before && after && about(before) === about(after));
  const [from, to] = [after && !isSame && !older.isLoading ? older.data : null, newer.data];
  const marked = useMemo(
    () => (from === null || to === null ? undefined : changes(from, to)),
    [from, to],
  );
  const payload = after ?? before;
  const unmarked = !after
    ? "It is gone from the other."
    : !before
      ? "Nothing comes before it."
      : isSame
        ? "It is as the one before."
        : "";
  return (
    <>
      <p class="muted">
        {payload && about(payload)}. {marked ? "Changes from the one before are marked." : unmarked}
      </p>
      <Status of={newer} what="Loading the payload" />
      {to !== null && (
        <pre tabIndex={0}>{marked?.map((change) => <Part change={change} />) ?? to}</pre>
      )}
      {to === null && payload?.sha256 && !newer.isLoading && !newer.problem && (
        <p>
          It is binary or over 1 MB. <code>sagrada db get</code> prints it.
        </p>
      )}
    </>
  );
}
