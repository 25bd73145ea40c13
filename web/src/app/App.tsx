// The frame of the page: its header, and the view that the URL asks for.

import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useState } from "preact/hooks";
import { ConditionsView } from "../conditions/ConditionsView";
import { DetectorView } from "../detector/DetectorView";
import { EventsView } from "../events/EventsView";
import { setToken } from "../lib/api";
import { Theme } from "../lib/canvas";
import { Connection, useLoad } from "../lib/load";
import { go, useRoute } from "../lib/route";
import { Choice, Entry, Tabs } from "../ui/controls";
import { Empty, Status } from "../ui/Status";
import { ValidationView } from "../validation/ValidationView";
import { type Live, useLive } from "./live";
import { type About, SessionContext, type Tag, sessionOf, useSession } from "./session";

const TITLES = {
  detector: "Detector",
  conditions: "Conditions",
  validation: "Validation",
  events: "Events",
};
const VIEWS: Record<string, () => VNode> = {
  detector: DetectorView,
  conditions: ConditionsView,
  validation: ValidationView,
  events: EventsView,
};

function useTheme(): ["light" | "dark", () => void] {
  const [system] = useState(() => matchMedia("(prefers-color-scheme: dark)"));
  const [isDark, setDark] = useState(
    () => (localStorage.getItem("theme") ?? (system.matches ? "dark" : "")) === "dark",
  );
  useEffect(() => {
    system.onchange = () => {
      localStorage.removeItem("theme");
      setDark(system.matches);
    };
  }, [system]);
  // Before the views draw, since they read their colours from the document.
  document.documentElement.dataset.theme = isDark ? "dark" : "light";
  const toggle = (): void => {
    localStorage.setItem("theme", isDark ? "light" : "dark");
    setDark(!isDark);
  };
  return [isDark ? "dark" : "light", toggle];
}

export function App(): VNode {
  const live = useLive();
  const [theme, toggleTheme] = useTheme();
  return (
    <Theme.Provider value={theme}>
      {live.state === "gone" && (
        <p class="banner" role="alert">
          The server has gone away. What you see may be out of date; this page keeps trying to reach
          it.
        </p>
      )}
      {live.state === "unauthorized" && <Login />}
      {live.connections > 0 && (
        <Connection.Provider value={live.connections}>
          <Connected live={live} toggleTheme={toggleTheme} />
        </Connection.Provider>
      )}
    </Theme.Provider>
  );
}

function Login(): VNode {
  const enter = (token: string): boolean => {
    setToken(token.trim());
    location.reload();
    return true;
  };
  return (
    <Empty>
      This server is private. Make a token with <code>sagrada token create --read-only</code>.<br />
      <Entry label="Token" value="" size={40} enter={enter} />
    </Empty>
  );
}

function Connected({ live, toggleTheme }: { live: Live; toggleTheme: () => void }): VNode | null {
  const route = useRoute();
  const about = useLoad<About>("page/about");
  // The fragment never reaches the server. It only makes each write a new question.
  const tags = useLoad<Tag[]>(`api/v1/tags#${live.revision}`);
  const asked = route.get("view") ?? "";
  const view =
    asked in TITLES ? asked : about.data?.hasDetector === false ? "conditions" : "detector";
  useLayoutEffect(() => {
    document.title = `${TITLES[view as keyof typeof TITLES]} · sagrada`;
  }, [view]);
  if (!about.data || !tags.data) return <Status of={about.data ? tags : about} what="Connecting" />;
  const View = VIEWS[view] ?? DetectorView;
  return (
    <SessionContext.Provider value={sessionOf(about.data, tags.data, route)}>
      <header>
        <h1>sagrada</h1>
        <Tabs
          label="Views"
          part="view"
          current={view}
          tabs={TITLES}
          resetting={{ pane: null, eye: null }}
        />
        <TagChoice />
        <button
          onClick={toggleTheme}
          aria-label="Switch between light and dark"
          title="Light or dark"
        >
          ◐
        </button>
      </header>
      {view === "conditions" || about.data.hasDetector ? (
        <View />
      ) : (
        <Empty>
          This server has no detector. Start it with <code>--detector</code>.
        </Empty>
      )}
    </SessionContext.Provider>
  );
}

function TagChoice(): VNode | null {
  const { tags, tag, bases, revision, isPinned } = useSession();
  if (tags.length === 0 && tag === null) return null;
  const options = tags.map(
    ({ name, state }) => [name, state === "open" ? name : `${name} (${state})`] as const,
  );
  return (
    <>
      <Choice
        label="Tag"
        value={tag ?? ""}
        options={[...options, ["", "none"]]}
        choose={(tag) => go({ tag, base: null, revision: null })}
      />
      {bases.length > 0 && <span class="muted">over {bases.join(", ")}</span>}
      {revision !== null && <span class="muted">revision {revision}</span>}
      {isPinned && <button onClick={() => go({ revision: null })}>Back to the latest</button>}
    </>
  );
}
