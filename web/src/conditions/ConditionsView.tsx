// A tag's folders through time, its log, and how it differs from another.

import type { VNode } from "preact";
import { useSession } from "../app/session";
import { useRoute } from "../lib/route";
import { Tabs } from "../ui/controls";
import { Empty } from "../ui/Status";
import { Comparison } from "./Comparison";
import { Folders } from "./Folders";
import { Log } from "./Log";

const PANES = { timeline: "Timeline", log: "Revisions", compare: "Compare tags" };

export function ConditionsView(): VNode {
  const { tag, tags } = useSession();
  const pane = useRoute().get("pane") ?? "timeline";
  if (tag === null) {
    return (
      <Empty>
        {tags.length > 0
          ? "Choose a tag to see its conditions."
          : "There are no tags here. Give a database with --db, or write to this one."}
      </Empty>
    );
  }
  return (
    <main class="page">
      <Tabs label="Conditions" part="pane" current={pane} tabs={PANES} />
      {pane === "log" ? (
        <Log tag={tag} />
      ) : pane === "compare" ? (
        <Comparison tag={tag} />
      ) : (
        <Folders tag={tag} />
      )}
    </main>
  );
}
