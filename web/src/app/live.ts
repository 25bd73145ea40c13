// Following the server: its writes, and whether it is there at all.

import { useEffect, useState } from "preact/hooks";
import { Problem, request } from "../lib/api";

export interface Live {
  state: "connecting" | "live" | "gone" | "unauthorized";
  /** The last revision of any tag. */
  revision: number;
  /** How often it has been reached. */
  connections: number;
}

const RETRY_MS = 2000;
/** The server says something every 15 s. */
const SILENCE_MS = 40_000;

/** `EventSource` cannot send a token, so the stream is read here. */
async function follow(
  signal: AbortSignal,
  hear: (revision: number, isFirst: boolean) => void,
): Promise<void> {
  const silence = new AbortController();
  const response = await request("page/revisions", AbortSignal.any([signal, silence.signal]));
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let [pending, isFirst] = ["", true];
  while (reader) {
    const timer = setTimeout(() => silence.abort(), SILENCE_MS);
    const { value } = await reader.read().finally(() => clearTimeout(timer));
    if (value === undefined) return;
    const lines = (pending + value).split("\n");
    pending = lines.pop() ?? "";
    for (const line of lines.filter((line) => line.startsWith("data:"))) {
      hear(Number(line.slice("data:".length)), isFirst);
      isFirst = false;
    }
  }
}

export function useLive(): Live {
  const [live, setLive] = useState<Live>({ state: "connecting", revision: 0, connections: 0 });
  useEffect(() => {
    const stop = new AbortController();
    const hear = (revision: number, isFirst: boolean): void =>
      setLive((live) => ({
        state: "live",
        revision,
        connections: live.connections + Number(isFirst),
      }));
    const keepUp = async (): Promise<void> => {
      const cause = await follow(stop.signal, hear).catch((cause: unknown) => cause);
      if (stop.signal.aborted) return;
      const state =
        cause instanceof Problem && cause.code === "unauthorized" ? "unauthorized" : "gone";
      setLive((live) => ({ ...live, state }));
      if (state === "gone") setTimeout(keepUp, RETRY_MS);
    };
    keepUp();
    return () => stop.abort();
  }, []);
  return live;
}
