// The moment at which the detector is shown: a slider over the keys at which anything in it moves.

import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { url } from "../lib/api";
import { counted } from "../lib/format";
import { type KeyKind, countUpTo, justBefore, parseKey, position, readable } from "../lib/keys";
import { useLoad } from "../lib/load";
import { adjust } from "../lib/route";
import { Entry } from "../ui/controls";
import { LATEST, useSession } from "./session";

export function TimeBar(): VNode | null {
  const { about, ofDetector } = useSession();
  const address = url("page/moments", { ...ofDetector, at: Object.values(LATEST) });
  const { data, problem } = useLoad<Record<KeyKind, string[]>>(about.isNominal ? null : address);
  if (about.isNominal) return null;
  const hasRuns = Boolean(data?.run.length);
  const note =
    problem?.message ??
    (data ? "Nothing in this detector moves with time." : "Looking for movements…");
  return (
    <footer>
      {(!hasRuns || Boolean(data?.time.length)) && (
        <Slider kind="time" keys={data?.time} otherwise={note} />
      )}
      {hasRuns && <Slider kind="run" keys={data?.run} otherwise="" />}
    </footer>
  );
}

function Slider({
  kind,
  keys,
  otherwise,
}: {
  kind: KeyKind;
  keys?: string[];
  otherwise: string;
}): VNode {
  const key = useSession().moment[kind];
  const positions = useMemo(() => keys?.map(position) ?? [], [keys]);
  const passed = countUpTo(positions, position(key));
  const enter = (text: string): boolean => {
    const key = parseKey(text, kind);
    const isLatest = ["", "latest"].includes(text.trim());
    if (key || isLatest) adjust({ [kind]: key });
    return Boolean(key) || isLatest;
  };
  const slide = (passed: number): void =>
    adjust({ [kind]: keys?.[passed - 1] ?? justBefore(keys?.[0] ?? key) });
  const shown = key === LATEST[kind] ? "latest" : readable(key);
  return (
    <div class="moment">
      <Entry label={kind === "time" ? "Time" : "Run"} value={shown} size={28} enter={enter} />
      {positions.length > 0 && (
        <input
          type="range"
          aria-label={`Movements by ${kind}`}
          aria-valuetext={shown}
          max={positions.length}
          value={passed}
          onInput={(event) => slide(event.currentTarget.valueAsNumber)}
        />
      )}
      <span class="muted">
        {positions.length > 0
          ? `after ${passed} of ${counted(positions.length, "movement")}`
          : otherwise}
      </span>
    </div>
  );
}
