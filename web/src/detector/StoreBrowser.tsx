// The store as a tree that loads as it is opened, and a search of all its paths.

import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { useSession } from "../app/session";
import { url } from "../lib/api";
import { lastName } from "../lib/format";
import { useLoad, useSettled } from "../lib/load";
import { adjust, go, link, useRoute } from "../lib/route";
import { Some } from "../ui/controls";
import { Empty, Status } from "../ui/Status";

interface Listed {
  path: string;
  kind: string;
  fault?: string | null;
}

const HOLDERS = ["catalog", "detelem"];

export function StoreBrowser(): VNode {
  const words = useRoute().get("find") ?? "";
  return (
    <aside class="list">
      <input
        type="search"
        aria-label="Search the store"
        placeholder="Search the store"
        value={words}
        onInput={(event) => adjust({ find: event.currentTarget.value || null })}
      />
      <div class="scrolls">
        {words.trim() ? (
          <Matches words={words} />
        ) : (
          <div role="tree" aria-label="The store" onKeyDown={moveFocus}>
            <Children path="/dd" />
          </div>
        )}
      </div>
    </aside>
  );
}

function Matches({ words }: { words: string }): VNode {
  const address = url("page/search", { ...useSession().here, words: useSettled(words) });
  const found = useLoad<{ matches: Listed[]; total: number }>(address);
  const selected = useRoute().get("select");
  return (
    <>
      <Status of={found} what="Searching" />
      {found.data?.total === 0 && <Empty>No path holds these words.</Empty>}
      {found.data?.matches.map(({ path, kind }) => (
        <a class="item" href={link({ select: path, node: null })} aria-current={path === selected}>
          {lastName(path)} <span class="kind">{kind}</span>
          <small>{path.slice(0, path.lastIndexOf("/"))}</small>
        </a>
      ))}
      {found.data && found.data.total > found.data.matches.length && (
        <Empty>
          {found.data.total.toLocaleString("en")} paths match. Add a word to see the others.
        </Empty>
      )}
    </>
  );
}

/** Up, down, home and end go through the rows that are open. */
function moveFocus(event: KeyboardEvent): void {
  const rows = [
    ...(event.currentTarget as HTMLElement).querySelectorAll<HTMLElement>("[role=treeitem]"),
  ];
  const index = rows.indexOf(event.target as HTMLElement);
  const next = { ArrowDown: index + 1, ArrowUp: index - 1, Home: 0, End: rows.length - 1 }[
    event.key
  ];
  if (next === undefined) return;
  event.preventDefault();
  rows[next]?.focus();
}

function Children({ path }: { path: string }): VNode {
  const children = useLoad<Listed[]>(url("api/v1/store/children", { ...useSession().here, path }));
  const rows = (items: Listed[]): VNode => (
    <>
      {items.map((item, index) => (
        <Row key={item.path} item={item} isEntry={path === "/dd" && index === 0} />
      ))}
    </>
  );
  return (
    <div role="group">
      {!children.data && <Status of={children} what="Loading" />}
      {children.data?.length === 0 && <p class="muted leaf">nothing inside</p>}
      {children.data && <Some items={children.data} show={rows} />}
    </div>
  );
}

function Row({ item: { path, kind, fault }, isEntry }: { item: Listed; isEntry: boolean }): VNode {
  const selected = useRoute().get("select");
  const leadsToSelected = selected?.startsWith(`${path}/`) ?? false;
  const [isOpen, setOpen] = useState(leadsToSelected || path === "/dd/Structure");
  const row = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (leadsToSelected) setOpen(true);
    if (selected === path) row.current?.scrollIntoView({ block: "nearest" });
  }, [leadsToSelected, selected, path]);
  const canOpen = HOLDERS.includes(kind);
  const select = (): void => go({ select: path, node: null });
  const press = ({ key }: KeyboardEvent): void => {
    if (key === "Enter") select();
    if (key === "ArrowRight" || key === "ArrowLeft") setOpen(key === "ArrowRight");
  };
  const toggle = (event: Event): void => {
    event.stopPropagation();
    setOpen(!isOpen);
  };
  return (
    <>
      <div
        ref={row}
        role="treeitem"
        class={fault ? "faulty" : undefined}
        title={fault ?? kind}
        tabIndex={isEntry || selected === path ? 0 : -1}
        aria-level={path.split("/").length - 2}
        aria-selected={selected === path}
        aria-expanded={canOpen ? isOpen : undefined}
        onClick={select}
        onDblClick={toggle}
        onKeyDown={press}
      >
        <span class="twisty" aria-hidden="true" onClick={toggle} />
        {lastName(path)}
      </div>
      {canOpen && isOpen && <Children path={path} />}
    </>
  );
}
