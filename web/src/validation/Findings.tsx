// What `sagrada check` finds.

import type { VNode } from "preact";
import { useSession } from "../app/session";
import { url } from "../lib/api";
import { counted } from "../lib/format";
import { useLoad } from "../lib/load";
import { link } from "../lib/route";
import { Some } from "../ui/controls";
import { Empty, Said, Status } from "../ui/Status";

export interface Listing<T> {
  total: number;
  /** The first few thousand. */
  findings: T[];
}

interface Finding {
  isError: boolean;
  path: string;
  message: string;
  place: string | null;
  hint: string | null;
}

function Row({ finding: { isError, path, message, place, hint } }: { finding: Finding }): VNode {
  // A warning leaves its volume whole, so it can be looked at.
  const root = !isError && path.startsWith("/dd/Geometry/") ? path : null;
  return (
    <tr>
      <td>
        <span class={isError ? "badge error" : "badge"}>{isError ? "error" : "warning"}</span>
      </td>
      <td class="prose">
        <Said text={message} />
        {hint && (
          <small>
            <Said text={hint} />
          </small>
        )}
      </td>
      <td class="prose">
        {path.startsWith("/dd") ? (
          <a
            href={link({ view: "detector", pane: null, select: path, root, node: null, eye: null })}
          >
            {path}
          </a>
        ) : (
          path
        )}
        <small>{place}</small>
      </td>
    </tr>
  );
}

export function Findings(): VNode {
  const check = useLoad<Listing<Finding>>(url("page/check", useSession().here));
  const { total = 0, findings = [] } = check.data ?? {};
  const errors = findings.filter(({ isError }) => isError).length;
  const table = (shown: Finding[]): VNode => (
    <table>
      <thead>
        <tr>
          <th />
          <th>What</th>
          <th>Where</th>
        </tr>
      </thead>
      <tbody>
        {shown.map((finding) => (
          <Row finding={finding} />
        ))}
      </tbody>
    </table>
  );
  return (
    <div class="scrolls">
      <Status of={check} what="Loading every object" />
      {check.data?.total === 0 && (
        <Empty>Every object loads, and nothing looks like a mistake.</Empty>
      )}
      {total > 0 && (
        <>
          <p class="toolbar">
            {counted(errors, "error")} and {counted(findings.length - errors, "warning")}
            {total > findings.length && `; sagrada check lists all ${total}`}
          </p>
          <Some items={findings} show={table} />
        </>
      )}
    </div>
  );
}
