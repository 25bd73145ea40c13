// Loading for components: what is asked for last wins, and the old answer shows until then.

import { createContext } from "preact";
import { useContext, useEffect, useState } from "preact/hooks";
import { Problem, readJson, request } from "./api";

export interface Loaded<T> {
  data: T | null;
  problem: Problem | null;
  isLoading: boolean;
  retry: () => void;
}

/** Counts the times that the server has come back, after which all is asked for again. */
export const Connection = createContext(0);

type Reader<T> = (response: Response) => Promise<T>;

export function useLoadAll<T>(addresses: string[] | null, read: Reader<T> = readJson): Loaded<T[]> {
  const [attempt, setAttempt] = useState(0);
  const wanted = JSON.stringify([addresses, attempt, useContext(Connection)]);
  const [state, setState] = useState({
    of: "",
    data: null as T[] | null,
    problem: null as Problem | null,
  });
  useEffect(() => {
    const [all]: [string[] | null] = JSON.parse(wanted);
    if (!all) return setState({ of: wanted, data: null, problem: null });
    const stop = new AbortController();
    const finish = (data: T[] | null, problem: Problem | null): void => {
      if (!stop.signal.aborted) setState({ of: wanted, data, problem });
    };
    Promise.all(all.map((address) => request(address, stop.signal).then(read))).then(
      (data) => finish(data, null),
      (cause) =>
        finish(null, cause instanceof Problem ? cause : new Problem("page", String(cause))),
    );
    return () => stop.abort();
  }, [wanted, read]);
  const isLoading = addresses !== null && state.of !== wanted;
  return {
    data: addresses && state.data,
    problem: isLoading || !addresses ? null : state.problem,
    isLoading,
    retry: () => setAttempt(attempt + 1),
  };
}

export function useLoad<T>(address: string | null, read?: Reader<T>): Loaded<T> {
  const loaded = useLoadAll(address === null ? null : [address], read);
  return { ...loaded, data: loaded.data?.[0] ?? null };
}

/** The value once it has stood still for a moment. */
export function useSettled<T>(value: T, milliseconds = 200): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), milliseconds);
    return () => clearTimeout(timer);
  }, [value, milliseconds]);
  return settled;
}
