// All that the page shows follows from the fragment of its URL, so any view can be sent on.

import { useEffect, useState } from "preact/hooks";

export type Changes = Record<string, string | number | null>;

const CHANGED = "routechange";

function current(): URLSearchParams {
  return new URLSearchParams(location.hash.slice(1));
}

/** The fragment with these changes; `null` takes a part away. */
export function link(changes: Changes): string {
  const route = current();
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) route.delete(name);
    else route.set(name, String(value));
  }
  return `#${route.toString().replaceAll("%2F", "/").replaceAll("%2C", ",")}`;
}

/** A step that the browser's back button undoes. */
export function go(changes: Changes): void {
  history.pushState(null, "", link(changes));
  dispatchEvent(new Event(CHANGED));
}

/** A change too small to be a step, such as that of a slider. */
export function adjust(changes: Changes): void {
  history.replaceState(null, "", link(changes));
  dispatchEvent(new Event(CHANGED));
}

export function useRoute(): URLSearchParams {
  const [, setHash] = useState(location.hash);
  useEffect(() => {
    const update = (): void => setHash(location.hash);
    const events = [CHANGED, "hashchange"];
    events.forEach((name) => addEventListener(name, update));
    update();
    return () => events.forEach((name) => removeEventListener(name, update));
  }, []);
  return current();
}

/** So many numbers between commas; `null` for anything else. */
export function numbers(text: string | null, count: number): number[] | null {
  const parsed = text?.split(",").map((part) => (part === "" ? NaN : Number(part)));
  return parsed?.length === count && parsed.every(Number.isFinite) ? parsed : null;
}

export function numberOr(text: string | null, otherwise: number): number {
  return numbers(text, 1)?.[0] ?? otherwise;
}
