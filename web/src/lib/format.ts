// Numbers, names and colours, for people.

export function rounded(value: number, digits = 6): string {
  return String(Number(value.toPrecision(digits)));
}

/** A length in mm, in the unit that suits it. */
export function length(mm: number): string {
  return Math.abs(mm) < 1 ? `${rounded(mm * 1000, 3)} µm` : `${rounded(mm, 3)} mm`;
}

export function lastName(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export type Rgb = [number, number, number];

/** Viridis at even steps, as the style sheet's `.scale` has it too. */
const SCALE: Rgb[] = [
  [68, 1, 84],
  [59, 82, 139],
  [33, 145, 140],
  [94, 201, 98],
  [253, 231, 37],
];

/** The colour for a share from 0 to 1. */
export function shade(share: number): Rgb {
  const place = Math.min(Math.max(share || 0, 0), 1) * (SCALE.length - 1);
  const channel = (index: number): number => {
    const [low, high] = [Math.floor, Math.ceil].map(
      (round) => SCALE[round(place)]?.[index] ?? 0,
    ) as [number, number];
    return low + (high - low) * (place % 1);
  };
  return [channel(0), channel(1), channel(2)];
}

export function css(colour: Rgb, opacity = 1): string {
  return `rgb(${colour.join(" ")} / ${opacity})`;
}
