import { expect } from "@playwright/test";
import { drawn, test } from "./support.js";

const PLANE = "/dd/Structure/Spectrometer/Tracker/Left/Plane0";

async function triangles(page) {
  return Number(await (await drawn(page)).getAttribute("data-triangles"));
}

function alignedX(page) {
  return page
    .locator("dl > div", { hasText: /^aligned/ })
    .locator(".matrix > span")
    .nth(3);
}

test("a click selects a volume, which can be hidden, and the URL brings it back", async ({
  page,
  sagrada,
}) => {
  await page.goto(await sagrada.start(["view", "."]));
  const all = await triangles(page);
  const canvas = await drawn(page);
  const width = await canvas.getAttribute("width");
  await canvas.click();
  const selection = page.getByRole("complementary", { name: "Selection" });
  await expect(selection).toContainText("/dd/Materials/Iron");
  await expect(selection).toContainText(/\.xml:\d+/);
  // The picture beside the selection is narrower, and that alone leaves out triangles.
  await expect(canvas).not.toHaveAttribute("width", width);
  await selection.getByRole("button", { name: "Hide" }).click();
  await expect(canvas).toHaveAttribute("width", width);
  await page.evaluate(() => new Promise(globalThis.requestAnimationFrame));
  await expect.poll(() => triangles(page)).toBeLessThan(all);
  const fewer = await triangles(page);
  await page.reload();
  await expect.poll(() => triangles(page)).toBe(fewer);
});

test("the depth and the cut change the picture", async ({ page, sagrada }) => {
  await page.goto(await sagrada.serve());
  const canvas = await drawn(page);
  const whole = await canvas.screenshot();
  await page.getByLabel("Cut", { exact: true }).selectOption("x");
  await expect.poll(async () => whole.equals(await canvas.screenshot())).toBe(false);
  await expect(page.locator(".caption")).toHaveText("37 volumes");
  await page.getByLabel("Depth").selectOption("1");
  await expect(page.locator(".caption")).toContainText("hold more");
});

test("the tree, the search and the view work by keyboard", async ({ page, sagrada }) => {
  await page.goto(await sagrada.serve());
  await expect(page.getByRole("treeitem", { name: "Spectrometer" })).toBeVisible();
  await page.getByRole("searchbox").focus();
  for (const key of ["Tab", "ArrowDown", "ArrowRight"]) await page.keyboard.press(key);
  await expect(page.getByRole("treeitem", { name: "Tracker" })).toBeVisible();
  for (const key of ["ArrowDown", "Enter"]) await page.keyboard.press(key);
  await expect(page.getByRole("heading", { name: "Tracker" })).toBeVisible();
  await (await drawn(page)).press("ArrowLeft");
  await expect(page).toHaveURL(/eye=/);
  await page.getByRole("searchbox").fill("silicon");
  await page.getByRole("link", { name: /^Silicon/ }).press("Enter");
  await expect(page.getByRole("complementary", { name: "Selection" })).toContainText("2.329 g/cm³");
});

test("the slider moves the detector", async ({ page, sagrada }) => {
  await page.goto(`${await sagrada.serve()}#select=${PLANE}`);
  const canvas = await drawn(page);
  await expect(alignedX(page)).toHaveText("42.04");
  const closed = await canvas.screenshot();
  await page.getByRole("slider", { name: "Movements by time" }).fill("1");
  await expect(alignedX(page)).toHaveText("71");
  await expect(page.getByLabel("Time", { exact: true })).toHaveValue("2026-05-01T10:00:00Z");
  await expect.poll(async () => closed.equals(await canvas.screenshot())).toBe(false);
});

test("misalignments are coloured by size, and magnified", async ({ page, sagrada }) => {
  await page.goto(await sagrada.serve());
  await page.getByLabel("Colour").selectOption("size");
  await expect(page.locator(".legend")).toContainText("40 µm");
  const canvas = await drawn(page);
  const real = await canvas.screenshot();
  await page.getByLabel("Magnify").selectOption("1000");
  await expect.poll(async () => real.equals(await canvas.screenshot())).toBe(false);
  await page.getByLabel("Tag").selectOption("truth");
  await expect(page.locator(".legend")).toContainText(/1\d\d µm/);
});

test("an event has its hits and tracks, in the geometry of its time", async ({ page, sagrada }) => {
  const moves = page.waitForRequest(/page\/moves/);
  await page.goto(`${await sagrada.serve(["--events", "events.parquet"])}#view=events`);
  expect((await moves).url()).toContain(`at=${Date.parse("2026-05-02T10:00Z")}000000`);
  const canvas = await drawn(page);
  await page.getByRole("button", { name: "Next event" }).click();
  await expect(page.getByText("2026-05-02T10:00:01Z")).toBeVisible();
  for (const name of [/Tracks/, /Hits/]) {
    const before = await (await drawn(page)).screenshot();
    await page.getByRole("checkbox", { name }).uncheck();
    await expect.poll(async () => before.equals(await canvas.screenshot())).toBe(false);
  }
});

test("it is dark where the system is, until told otherwise", async ({ page, sagrada }) => {
  await page.emulateMedia({ colorScheme: "dark" });
  await page.goto(await sagrada.serve());
  await expect(page.locator("body")).toHaveCSS("background-color", "rgb(20, 24, 31)");
  await page.getByRole("button", { name: /light and dark/ }).click();
  await expect(page.locator("body")).toHaveCSS("background-color", "rgb(255, 255, 255)");
});
