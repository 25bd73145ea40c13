// What every view knows: the server, the tag with its revision, and the moment.

import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Query } from "../lib/api";
import { type KeyKind, parseKey } from "../lib/keys";

export interface About {
  database: string;
  hasDetector: boolean;
  isNominal: boolean;
  events: { file: string; count: number } | null;
}

export interface Tag {
  name: string;
  state: string;
  revision: number;
}

export interface Session {
  about: About;
  tags: Tag[];
  /** With none, the detector's own files. */
  tag: string | null;
  /** The tags below it, in order. */
  bases: string[];
  /** Whether it shows a past revision, and so does not follow writes. */
  isPinned: boolean;
  revision: number | null;
  /** For the routes of that tag. */
  ofTag: Query;
  /** For those of the detector, less the moment. */
  ofDetector: Query;
  moment: Record<KeyKind, string>;
  /** For those of the detector, with it. */
  here: Query;
}

/** The moment unless one is chosen: when the page was opened, and after every run. */
export const LATEST: Record<KeyKind, string> = {
  time: `${Date.now()}000000`,
  run: "run:9223372036854775807:0",
};

export const SessionContext = createContext<Session | null>(null);

export function useSession(): Session {
  const session = useContext(SessionContext);
  if (!session) throw new Error("a view is outside the session");
  return session;
}

export function sessionOf(about: About, tags: Tag[], route: URLSearchParams): Session {
  const usual = tags.find((tag) => tag.name === "main") ?? tags[0];
  const tag = (route.get("tag") ?? usual?.name) || null;
  const pinned = Number(route.get("revision")) || null;
  const bases = tag === null ? [] : route.getAll("base").filter((base) => base !== tag);
  const links = tags.filter(({ name }) => name === tag || bases.includes(name));
  const latest = Math.max(0, ...links.map((link) => link.revision)) || null;
  const revision = tag === null ? null : (pinned ?? latest);
  const key = (kind: KeyKind): string => parseKey(route.get(kind) ?? "", kind) ?? LATEST[kind];
  const moment = { time: key("time"), run: key("run") };
  // After a restore, the browser must not show what a revision's number meant before.
  const ofTag = { as_of: revision, base_tag: bases, database: about.database, revalidate: "true" };
  const ofDetector = { ...ofTag, tag };
  const here = { ...ofDetector, at: Object.values(moment) };
  const isPinned = pinned !== null;
  return { about, tags, tag, bases, isPinned, revision, ofTag, ofDetector, moment, here };
}
