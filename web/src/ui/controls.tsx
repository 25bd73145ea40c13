// Small controls that several views share.

import type { ComponentChildren, VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { type Changes, link } from "../lib/route";

interface TabsProps {
  label: string;
  /** The part of the route that they set. */
  part: string;
  current: string;
  tabs: Record<string, string>;
  /** What else changes with it. */
  resetting?: Changes;
}

export function Tabs({ label, part, current, tabs, resetting }: TabsProps): VNode {
  return (
    <nav class="tabs" aria-label={label}>
      {Object.entries(tabs).map(([name, title]) => (
        <a
          href={link({ ...resetting, [part]: name })}
          aria-current={name === current ? "page" : undefined}
        >
          {title}
        </a>
      ))}
    </nav>
  );
}

interface ChoiceProps {
  label: string;
  value: string;
  options: (readonly [value: string, title: string])[];
  choose: (value: string) => void;
}

export function Choice({ label, value, options, choose }: ChoiceProps): VNode {
  return (
    <label>
      <span>{label}</span>
      <select
        aria-label={label}
        value={value}
        onChange={(event) => choose(event.currentTarget.value)}
      >
        {options.map(([value, title]) => (
          <option value={value}>{title}</option>
        ))}
      </select>
    </label>
  );
}

interface EntryProps {
  label: string;
  value: string;
  size: number;
  /** Returns whether the text made sense. */
  enter: (text: string) => boolean;
}

/** A field that takes effect with Enter, or when it is left. */
export function Entry({ label, value, size, enter }: EntryProps): VNode {
  const [draft, setDraft] = useState<string | null>(null);
  const [isWrong, setWrong] = useState(false);
  useEffect(() => {
    setDraft(null);
    setWrong(false);
  }, [value]);
  return (
    <label>
      <span>{label}</span>
      <input
        value={draft ?? value}
        size={size}
        spellcheck={false}
        aria-invalid={isWrong}
        onInput={(event) => setDraft(event.currentTarget.value)}
        onChange={(event) => setWrong(!enter(event.currentTarget.value))}
      />
    </label>
  );
}

interface NumberProps extends Omit<EntryProps, "value" | "enter" | "size"> {
  value: number;
  enter: (value: number) => void;
}

export function NumberEntry({ label, value, enter }: NumberProps): VNode {
  const parse = (text: string): boolean => {
    const isNumber = text.trim() !== "" && Number.isFinite(Number(text));
    if (isNumber) enter(Number(text));
    return isNumber;
  };
  return <Entry label={label} value={String(value)} size={6} enter={parse} />;
}

/** A scale of colours, between two labels. */
export function Scale({ low, children }: { low: string; children: ComponentChildren }): VNode {
  return (
    <span class="legend">
      {low} <span class="scale" /> {children}
    </span>
  );
}

/** The first so many items, with a button for more. */
export function Some<T>({ items, show }: { items: T[]; show: (items: T[]) => VNode }): VNode {
  const [count, setCount] = useState(100);
  return (
    <>
      {show(items.slice(0, count))}
      {items.length > count && (
        <button class="more" onClick={() => setCount(count * 3)}>
          Show more of {items.length.toLocaleString("en")}
        </button>
      )}
    </>
  );
}
