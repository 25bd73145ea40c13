// All that the store says of one object.

import type { VNode } from "preact";
import { useSession } from "../app/session";
import { url } from "../lib/api";
import { lastName, rounded } from "../lib/format";
import { useLoad } from "../lib/load";
import { go, link, useRoute } from "../lib/route";
import type { SceneNode } from "../scene/model";
import { hiddenOf } from "../scene/Toolbar";
import { Some } from "../ui/controls";
import { Status } from "../ui/Status";

interface Described {
  path: string;
  kind: string;
  source?: { file: string; line: number };
  validity: { text: string };
  volume?: string;
  material?: string;
  [field: string]: unknown;
}

const MATRICES = ["ideal", "aligned", "delta", "matrix"];
/** These have a place of their own. */
const SHOWN_APART = ["path", "kind", "source", "validity", "class_id"];
const UNITS: Record<string, string> = {
  density: "g/cm³",
  radiation_length: "mm",
  interaction_length: "mm",
  molar_mass: "g/mol",
};

export function Inspector({ path, node }: { path: string; node?: SceneNode }): VNode {
  const { here, about } = useSession();
  const describe = (path: string): string =>
    url("api/v1/store/object", { ...here, path, nominal: String(about.isNominal) });
  const object = useLoad<Described>(describe(path));
  const described = object.data?.path === path || !object.isLoading ? object.data : null;
  const volume = useLoad<Described>(described?.volume ? describe(described.volume) : null);
  const hidden = hiddenOf(useRoute().get("hide"));
  return (
    <aside class="inspector" aria-label="Selection">
      <div class="heading">
        <h2>{lastName(path)}</h2>
        <button aria-label="Close" onClick={() => go({ select: null, node: null })}>
          ✕
        </button>
      </div>
      <p class="muted path">{path}</p>
      <div class="actions">
        {(described?.volume || described?.kind === "logvol") && (
          <button
            onClick={() => go({ root: path, eye: null, hide: null, node: null, select: null })}
          >
            Look inside
          </button>
        )}
        {node?.placement && (
          <button
            onClick={() =>
              go({ hide: [...hidden, node.placement].join("\n"), select: null, node: null })
            }
          >
            Hide
          </button>
        )}
      </div>
      <Status of={{ ...object, data: described }} what="Loading" />
      {described && <Fields fields={fieldsOf(described, volume.data, node)} />}
    </aside>
  );
}

function fieldsOf(
  described: Described,
  volume: Described | null,
  node?: SceneNode,
): Record<string, unknown> {
  const own = Object.entries(described).filter(([name]) => !SHOWN_APART.includes(name));
  const isPlaced = node && !node.isElement;
  return {
    kind: described.kind,
    source: described.source && `${described.source.file}:${described.source.line}`,
    valid: described.validity.text,
    material: volume?.material,
    placement: isPlaced ? node.placement.slice(1) : undefined,
    "moves with": isPlaced ? node.element?.[1] : undefined,
    ...Object.fromEntries(own.filter(([name]) => !MATRICES.includes(name))),
    ideal: isPlaced ? node.matrix.clone().transpose().elements.slice(0, 12) : undefined,
    ...Object.fromEntries(own.filter(([name]) => MATRICES.includes(name))),
  };
}

function Fields({ fields }: { fields: object }): VNode {
  const isEmpty = (value: unknown): boolean =>
    value === undefined || (typeof value === "object" && Object.keys(value ?? {}).length === 0);
  const entries = Object.entries(fields).filter(([, value]) => !isEmpty(value));
  const list = (entries: [string, unknown][]): VNode => (
    <dl>
      {entries.map(([name, value]) => (
        <div class={typeof value === "object" ? "wide" : undefined}>
          <dt>{name}</dt>
          <dd>
            <Value name={name} value={value} />
          </dd>
        </div>
      ))}
    </dl>
  );
  return <Some items={entries} show={list} />;
}

function Value({ name, value }: { name: string; value: unknown }): VNode {
  if (typeof value === "string" && /^\/dd\/[^[]*$/.test(value)) {
    return (
      <a href={link({ select: value, node: null })}>
        {value.split(/(?=\/)/).map((step) => (
          <>
            {step}
            <wbr />
          </>
        ))}
      </a>
    );
  }
  if (Array.isArray(value) && value.length === 12 && MATRICES.includes(name)) {
    return (
      <span class="matrix">
        {value.map((entry: number) => (
          <span title={String(entry)}>{rounded(Number(entry.toFixed(6)), 7)}</span>
        ))}
      </span>
    );
  }
  if (Array.isArray(value) && value.every((item) => typeof item !== "object")) {
    return <Some items={value} show={(items) => <>{items.join(", ")}</>} />;
  }
  if (typeof value === "object" && value !== null) return <Fields fields={value} />;
  const unit = typeof value === "number" ? UNITS[name] : undefined;
  return <>{unit ? `${rounded(value as number)} ${unit}` : String(value)}</>;
}
