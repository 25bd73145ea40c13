// Times and runs. They are text or bigint throughout, since a number would round nanoseconds.

export type KeyKind = "time" | "run";

const SECOND = 1_000_000_000n;
/** The room that one run takes on an axis. Later sub-runs share its last place. */
const RUN = 1n << 32n;

export function floorDivide(value: bigint, by: bigint): bigint {
  return value / by - (value % by < 0n ? 1n : 0n);
}

/** Where a key lies on an axis. */
export function position(key: string): bigint {
  if (!key.startsWith("run:")) return BigInt(key);
  const [run = 0n, subrun = 0n] = key.split(":").slice(1).map(BigInt);
  return run * RUN + (subrun < RUN ? subrun : RUN - 1n);
}

export function justBefore(key: string): string {
  const before = position(key) - 1n;
  if (!key.startsWith("run:")) return String(before);
  return before < 0n ? key : `run:${before / RUN}:${before % RUN}`;
}

function iso(nanos: bigint): string {
  const seconds = floorDivide(nanos, SECOND);
  const date = new Date(Number(seconds) * 1000);
  if (Number.isNaN(date.getTime())) return String(nanos);
  const fraction = `.${String(nanos - seconds * SECOND).padStart(9, "0")}`.replace(/\.?0*$/, "");
  return `${date.toISOString().slice(0, -5)}${fraction}Z`;
}

export function readable(key: string | null): string {
  if (key === null) return "for ever";
  return key.startsWith("run:") ? key.replace(/^(run:\d+):0$/, "$1") : iso(BigInt(key));
}

/** What a person types, as a key; `null` if it is none. A time is in UTC. */
export function parseKey(text: string, kind: KeyKind): string | null {
  text = text.trim();
  if (kind === "run") {
    const run = /^(?:run:)?(\d{1,19})(?::(\d{1,19}))?$/.exec(text);
    return run && `run:${run[1]}:${run[2] ?? 0}`;
  }
  if (/^-?\d{1,19}$/.test(text)) return text;
  const time = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(?:\.(\d{1,9}))?)?Z?$/.exec(text);
  const milliseconds = time && Date.parse(`${time[1]}T${time[2] ?? "00:00"}${time[3] ?? ""}Z`);
  if (!time || milliseconds === null || Number.isNaN(milliseconds)) return null;
  return String(BigInt(milliseconds) * 1_000_000n + BigInt((time[4] ?? "").padEnd(9, "0")));
}

/** How many of the ordered positions are at or before `wanted`. */
export function countUpTo(positions: ArrayLike<bigint>, wanted: bigint): number {
  let [low, high] = [0, positions.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((positions[middle] ?? 0n) <= wanted) low = middle + 1;
    else high = middle;
  }
  return low;
}

const decades = (count: number): bigint[] =>
  Array.from({ length: count }, (_, power) =>
    [1n, 2n, 5n].map((digit) => digit * 10n ** BigInt(power)),
  ).flat();

const STEPS: Record<KeyKind, bigint[]> = {
  time: [
    ...decades(10),
    ...[15, 60, 300, 900, 3600, 10_800, 21_600].map((seconds) => BigInt(seconds) * SECOND),
    ...decades(6).map((days) => days * 86_400n * SECOND),
  ],
  run: [...decades(9), ...decades(20).map((runs) => runs * RUN)],
};

/** Round positions within a range, at most so many, each with its label. */
export function ticks(
  kind: KeyKind,
  [from, to]: [bigint, bigint],
  most: number,
): [bigint, string][] {
  const step = STEPS[kind].find((step) => (to - from) / step < BigInt(Math.max(1, most)));
  const found: [bigint, string][] = [];
  if (!step) return found;
  for (let at = (floorDivide(from, step) + 1n) * step; at < to; at += step) {
    const label =
      kind === "run"
        ? readable(`run:${at / RUN}:${at % RUN}`).slice("run:".length)
        : iso(at)
            .replace(/(T00:00)?:00Z$|Z$/, "")
            .replace("T", " ");
    if (kind === "time" || at >= 0n) found.push([at, label]);
  }
  return found;
}

/** The least width of a range that starts out around a single key. */
export const LEAST_SPAN: Record<KeyKind, bigint> = { time: 60n * SECOND, run: 2n * RUN };
