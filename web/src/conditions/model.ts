// Folders and their intervals, laid out along an axis.

import { type KeyKind, LEAST_SPAN, countUpTo, position } from "../lib/keys";

export interface Payload {
  type: string;
  sha256?: string;
  size?: number;
  url?: string;
  checksum?: string;
}

export interface Interval {
  since: string;
  until: string | null;
  payload: Payload;
}

export interface Folder {
  path: string;
  kind: KeyKind | "timeless";
  intervals: number;
}

export type Range = [from: bigint, to: bigint];

/** Later than any key. */
const NEVER = 1n << 100n;

export class Track {
  readonly starts: bigint[];
  readonly ends: bigint[];
  /** For each interval, how many gaps come before its end. */
  private readonly gapsBefore: number[] = [];

  constructor(
    readonly path: string,
    readonly intervals: Interval[],
  ) {
    this.starts = intervals.map(({ since }) => position(since));
    this.ends = intervals.map(({ until }) => (until === null ? NEVER : position(until)));
    let gaps = 0;
    this.starts.forEach((start, index) =>
      this.gapsBefore.push((gaps += Number((this.ends[index - 1] ?? start) < start))),
    );
  }

  /** Between intervals, and after a last one that ends. */
  gaps(): number {
    return (this.gapsBefore.at(-1) ?? 0) + Number((this.ends.at(-1) ?? NEVER) < NEVER);
  }

  /** The last interval that starts at or before a position; −1 if none does. */
  indexAt(at: bigint): number {
    return countUpTo(this.starts, at) - 1;
  }

  /** Whether any part of `from <= at < to` lies in a gap. */
  hasGap(from: bigint, to: bigint): boolean {
    const [first, last] = [Math.max(this.indexAt(from), 0), this.indexAt(to - 1n)];
    return (
      last >= 0 &&
      (this.gapsBefore[last] !== this.gapsBefore[first] || (this.ends[last] ?? NEVER) < to)
    );
  }
}

const CENTURY = 100n * 365n * 86_400n * 1_000_000_000n;

/** A range that shows every change. Bounds that only stand for "always" are left out. */
export function wholeRange(tracks: Track[], kind: KeyKind): Range {
  const bounds = tracks.flatMap(({ starts, ends }) => [
    starts[0],
    starts[1],
    starts.at(-1),
    ends.at(-1),
  ]);
  const isReal = (at?: bigint): at is bigint =>
    at !== undefined && at < NEVER && (kind === "run" || (at > -CENTURY && at < 2n * CENTURY));
  const real = [...new Set(bounds.filter(isReal))].sort((a, b) => (a < b ? -1 : 1));
  const [second = 0n, last = 0n] = [real[1], real.at(-1)];
  const startsLongBefore = real[0] === 0n && real.length > 2 && second > 20n * (last - second);
  const first = startsLongBefore ? second : (real[0] ?? 0n);
  const margin = (last > first ? last - first : 8n * LEAST_SPAN[kind]) / 8n + 1n;
  return [first - margin, last + margin];
}

/** The position at a share of a range. The share may be outside 0 to 1. */
export function at([from, to]: Range, share: number): bigint {
  return from + ((to - from) * BigInt(Math.round(share * 2 ** 40))) / (1n << 40n);
}

export function shareOf([from, to]: Range, position: bigint): number {
  return Number(position - from) / Number(to - from);
}
