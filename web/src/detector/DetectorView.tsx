// The store's tree, the detector in 3-D, and what is selected in either.

import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { TimeBar } from "../app/TimeBar";
import { go, useRoute } from "../lib/route";
import type { Model, SceneNode } from "../scene/model";
import { Viewport } from "../scene/Viewport";
import { Inspector } from "./Inspector";
import { StoreBrowser } from "./StoreBrowser";

function pick(node: SceneNode | null): void {
  const path = node?.isElement ? node.element?.[1] : node?.volume.path;
  go({ select: path ?? null, node: node?.placement ?? null });
}

export function DetectorView(): VNode {
  const route = useRoute();
  const [model, setModel] = useState<Model | null>(null);
  const [path, placement] = [route.get("select"), route.get("node")];
  const isMeant = (node: SceneNode): boolean =>
    placement ? node.placement === placement : node.isElement && node.element?.[1] === path;
  return (
    <>
      <main class="columns">
        <StoreBrowser />
        <Viewport pick={pick} loaded={setModel} />
        {path && <Inspector path={path} node={model?.nodes.find(isMeant)} />}
      </main>
      <TimeBar />
    </>
  );
}
