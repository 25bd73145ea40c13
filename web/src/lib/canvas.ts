// Drawing on canvases that follow their size and the theme, and steering what they show.

import { createContext, type RefObject } from "preact";
import { useContext, useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";

export const Theme = createContext<"light" | "dark">("light");

export type Size = [width: number, height: number];

/** A colour of the style sheet, in the present theme. */
export function ink(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

export function useSize(element: RefObject<HTMLElement | null>): Size {
  const [size, setSize] = useState<Size>([0, 0]);
  useLayoutEffect(() => {
    const observed = element.current;
    if (!observed) return;
    const observer = new ResizeObserver(() =>
      setSize([observed.clientWidth, observed.clientHeight]),
    );
    observer.observe(observed);
    return () => observer.disconnect();
  }, [element]);
  return size;
}

/** Draws, in CSS pixels, each time that its component is rendered. */
export function useDrawing(
  canvas: RefObject<HTMLCanvasElement | null>,
  [width, height]: Size,
  draw: (context: CanvasRenderingContext2D) => void,
): void {
  useContext(Theme);
  useLayoutEffect(() => {
    const context = canvas.current?.getContext("2d");
    if (!context || width === 0) return;
    context.canvas.width = width * devicePixelRatio;
    context.canvas.height = height * devicePixelRatio;
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = "12px system-ui, sans-serif";
    draw(context);
  });
}

/** Places and distances are in pixels of the canvas. */
export interface Steering {
  pan: (right: number, down: number) => void;
  zoom: (factor: number, x: number, y: number) => void;
  click?: (x: number, y: number) => void;
}

const ARROWS: Record<string, [number, number]> = {
  ArrowLeft: [1, 0],
  ArrowRight: [-1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1],
};
const ZOOMS: Record<string, number> = { "+": 0.7, "=": 0.7, "-": 1 / 0.7 };

/** Dragging, scrolling sideways and the arrow keys pan; the wheel, + and − zoom. */
export function useSteering(canvas: RefObject<HTMLCanvasElement | null>, steering: Steering): void {
  const latest = useRef(steering);
  latest.current = steering;
  useEffect(() => {
    const element = canvas.current;
    if (!element) return;
    const stop = new AbortController();
    const options = { signal: stop.signal, passive: false };
    let dragged = 0;
    const on = <Name extends keyof HTMLElementEventMap>(
      name: Name,
      act: (event: HTMLElementEventMap[Name]) => void,
    ): void => element.addEventListener(name, act, options);
    on("pointerdown", (event) => {
      dragged = 0;
      element.setPointerCapture(event.pointerId);
    });
    on("pointermove", (event) => {
      if (!element.hasPointerCapture(event.pointerId)) return;
      dragged += Math.hypot(event.movementX, event.movementY);
      latest.current.pan(event.movementX, event.movementY);
    });
    on("click", (event) => dragged < 4 && latest.current.click?.(event.offsetX, event.offsetY));
    on("wheel", (event) => {
      event.preventDefault();
      const { deltaX, deltaY, offsetX, offsetY } = event;
      if (Math.abs(deltaX) > Math.abs(deltaY)) latest.current.pan(-deltaX, 0);
      else latest.current.zoom(Math.exp(Math.sign(deltaY) * 0.2), offsetX, offsetY);
    });
    on("keydown", (event) => {
      const [arrow, zoom] = [ARROWS[event.key], ZOOMS[event.key]];
      if (event.ctrlKey || event.metaKey || event.altKey || !(arrow || zoom)) return;
      event.preventDefault();
      if (arrow) latest.current.pan(arrow[0] * 60, arrow[1] * 60);
      if (zoom) latest.current.zoom(zoom, element.clientWidth / 2, element.clientHeight / 2);
    });
    return () => stop.abort();
  }, [canvas]);
}

/** A value that follows a drag at once, and reaches the URL when that pauses. */
export function useDragged<T>(
  stored: T,
  identity: string,
  store: (value: T) => void,
): [T, (change: (value: T) => T) => void] {
  const [, redraw] = useState(0);
  const live = useRef({ identity, value: stored, timer: 0 });
  if (live.current.identity !== identity)
    live.current = { ...live.current, identity, value: stored };
  useEffect(() => () => clearTimeout(live.current.timer), []);
  const change = (change: (value: T) => T): void => {
    const value = change(live.current.value);
    clearTimeout(live.current.timer);
    live.current = { identity, value, timer: setTimeout(() => store(value), 200) };
    redraw((count) => count + 1);
  };
  return [live.current.value, change];
}
