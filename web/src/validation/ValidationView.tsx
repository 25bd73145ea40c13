// The faults of a geometry, and its material.

import type { VNode } from "preact";
import { TimeBar } from "../app/TimeBar";
import { useRoute } from "../lib/route";
import { Tabs } from "../ui/controls";
import { Findings } from "./Findings";
import { MaterialMap } from "./MaterialMap";
import { Overlaps } from "./Overlaps";
import { Slice } from "./Slice";

const TITLES = { check: "Check", overlaps: "Overlaps", map: "Material map", slice: "Slice" };
const PANES: Record<string, () => VNode> = {
  check: Findings,
  overlaps: Overlaps,
  map: MaterialMap,
  slice: Slice,
};

export function ValidationView(): VNode {
  const pane = useRoute().get("pane") ?? "check";
  const Pane = PANES[pane] ?? Findings;
  return (
    <>
      <main class="page">
        <Tabs
          label="Validation"
          part="pane"
          current={pane}
          tabs={TITLES}
          resetting={{ eye: null }}
        />
        <Pane />
      </main>
      <TimeBar />
    </>
  );
}
