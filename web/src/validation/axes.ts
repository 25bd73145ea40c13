// The frame of a flat picture: its margins, its axes, and where a value falls in it.

import { type Size, ink } from "../lib/canvas";
import { rounded } from "../lib/format";

/** The values at the left, right, bottom and top. */
export type Window = [number, number, number, number];

const [LEFT, BOTTOM, TOP, RIGHT] = [70, 44, 10, 16];

export class Frame {
  readonly width: number;
  readonly height: number;

  constructor(
    [width, height]: Size,
    readonly window: Window,
  ) {
    this.width = Math.max(width - LEFT - RIGHT, 1);
    this.height = Math.max(height - TOP - BOTTOM, 1);
  }

  pixel(across: number, up: number): [number, number] {
    const [left, right, bottom, top] = this.window;
    return [
      LEFT + (this.width * (across - left)) / (right - left),
      TOP + (this.height * (top - up)) / (top - bottom),
    ];
  }

  values(x: number, y: number): [number, number] {
    const [left, right, bottom, top] = this.window;
    return [
      left + ((right - left) * (x - LEFT)) / this.width,
      top - ((top - bottom) * (y - TOP)) / this.height,
    ];
  }

  /** Draws a picture that covers a window of its own, as far as that is within this one. */
  paint(
    context: CanvasRenderingContext2D,
    picture: CanvasImageSource,
    [left, right, bottom, top]: Window,
  ): void {
    const [[x0, y0], [x1, y1]] = [this.pixel(left, top), this.pixel(right, bottom)];
    context.save();
    context.rect(LEFT, TOP, this.width, this.height);
    context.clip();
    context.imageSmoothingEnabled = false;
    context.drawImage(picture, x0, y0, x1 - x0, y1 - y0);
    context.restore();
  }

  drawAxes(context: CanvasRenderingContext2D, [across, up]: [string, string]): void {
    const [left, right, bottom, top] = this.window;
    const base = TOP + this.height;
    context.strokeStyle = context.fillStyle = ink("muted");
    context.strokeRect(LEFT - 0.5, TOP - 0.5, this.width + 1, this.height + 1);
    context.textAlign = "center";
    for (const value of roundValues(left, right, this.width / 90)) {
      const [x] = this.pixel(value, 0);
      context.fillRect(Math.round(x), base, 1, 5);
      context.fillText(rounded(value, 9), x, base + 18);
    }
    context.fillText(across, LEFT + this.width / 2, base + 36);
    context.textAlign = "right";
    for (const value of roundValues(bottom, top, this.height / 60)) {
      const [, y] = this.pixel(0, value);
      context.fillRect(LEFT - 5, Math.round(y), 5, 1);
      context.fillText(rounded(value, 9), LEFT - 8, y + 4);
    }
    context.textAlign = "center";
    context.rotate(-Math.PI / 2);
    context.fillText(up, -TOP - this.height / 2, 16);
  }
}

function roundValues(low: number, high: number, most: number): number[] {
  const least = (high - low) / Math.max(most, 1);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * ([1, 2, 5].find((digit) => digit * decade >= least) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from(
    { length: Math.floor(high / step) - first + 1 || 0 },
    (_, index) => (first + index) * step,
  );
}
