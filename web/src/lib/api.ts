// Asking the server. The page only ever reads.

export type Query = Record<string, string | number | string[] | null | undefined>;

/** What went wrong, as the server says it. */
export class Problem extends Error {
  constructor(
    readonly code: string,
    message: string,
    readonly notes: string[] = [],
    readonly hint: string | null = null,
  ) {
    super(message);
  }
}

export const GONE = "gone";
const TOKEN = "token";

export function url(path: string, query: Query = {}): string {
  const search = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) {
    for (const one of [value ?? []].flat()) search.append(name, String(one));
  }
  return `${path}?${search}`;
}

export function tagUrl(tag: string, route: string, query: Query): string {
  return url(`api/v1/tags/${encodeURIComponent(tag)}${route}`, query);
}

export function setToken(token: string): void {
  sessionStorage.setItem(TOKEN, token);
}

export async function request(address: string, signal: AbortSignal): Promise<Response> {
  const token = sessionStorage.getItem(TOKEN);
  const headers: HeadersInit = token ? { authorization: `Bearer ${token}` } : {};
  const response = await fetch(address, { signal, headers }).catch(() => {
    throw new Problem(GONE, "The server does not answer");
  });
  if (response.ok) return response;
  const said = await response.json().catch(() => null);
  throw said?.code
    ? new Problem(said.code, said.message, said.notes, said.hint)
    : new Problem(GONE, `The server answers ${response.status} ${response.statusText}`);
}

/** Integers beyond 2⁵³ stay exact, as text. */
export async function readJson<T>(response: Response): Promise<T> {
  const text = await response.text();
  const exact = (_: string, value: unknown, context?: { source?: string }): unknown =>
    typeof value === "number" &&
    !Number.isSafeInteger(value) &&
    /^-?\d+$/.test(context?.source ?? "")
      ? context?.source
      : value;
  return JSON.parse(text, /[:,[]-?\d{16,}[,\]}]/.test(text) ? exact : undefined);
}
