// What of the detector is drawn, and how.

import type { VNode } from "preact";
import type { Box3 } from "three";
import { counted, lastName, rounded } from "../lib/format";
import { adjust, go, numberOr, useRoute } from "../lib/route";
import { Choice } from "../ui/controls";

const DEPTHS = ["1", "2", "3", "4", "5", "6", "8", "12"];
const MAGNIFICATIONS = ["1", "10", "100", "1000", "10000"];
const AXES = ["x", "y", "z"] as const;

/** The hidden placements, which the URL has one a line. */
export function hiddenOf(text: string | null): string[] {
  return text ? text.split("\n") : [];
}

export function Toolbar({ bounds, canMagnify }: { bounds?: Box3; canMagnify: boolean }): VNode {
  const route = useRoute();
  const [root, hidden] = [route.get("root"), hiddenOf(route.get("hide"))];
  const axis = AXES.find((axis) => axis === route.get("cut"));
  const choice = (
    label: string,
    part: string,
    usual: string,
    options: (readonly [string, string])[],
  ): VNode => (
    <Choice
      label={label}
      value={route.get(part) ?? ""}
      options={[["", usual], ...options]}
      choose={(value) => go({ [part]: value || null })}
    />
  );
  const cutAt = numberOr(route.get("cutAt"), 0);
  return (
    <div class="toolbar">
      {choice(
        "Depth",
        "depth",
        "auto",
        DEPTHS.map((depth) => [depth, depth]),
      )}
      {choice(
        "Cut",
        "cut",
        "none",
        AXES.map((axis) => [axis, axis]),
      )}
      {axis && bounds && (
        <label>
          <input
            type="range"
            aria-label="Position of the cut"
            min={bounds.min[axis]}
            max={bounds.max[axis]}
            step="any"
            value={cutAt}
            onInput={(event) => adjust({ cutAt: rounded(event.currentTarget.valueAsNumber, 5) })}
          />
          <span>{rounded(cutAt, 4)} mm</span>
        </label>
      )}
      {canMagnify && choice("Colour", "colour", "material", [["size", "misalignment"]])}
      {canMagnify &&
        choice(
          "Magnify",
          "magnify",
          "×1",
          MAGNIFICATIONS.slice(1).map((factor) => [factor, `×${factor}`]),
        )}
      <button onClick={() => go({ eye: null })} disabled={!route.has("eye")}>
        Fit
      </button>
      {hidden.length > 0 && (
        <button onClick={() => go({ hide: null })}>
          Show {counted(hidden.length, "hidden volume")}
        </button>
      )}
      {root && (
        <button onClick={() => go({ root: null, eye: null, hide: null, node: null })} title={root}>
          Leave {lastName(root)}
        </button>
      )}
    </div>
  );
}
