import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "@playwright/test";
import { drawn, test } from "./support.js";

test("a sound detector has no findings", async ({ page, sagrada }) => {
  await page.goto(`${await sagrada.serve()}#view=validation`);
  await expect(page.getByText("Every object loads")).toBeVisible();
  await page.getByRole("link", { name: "Overlaps" }).click();
  await expect(page.getByText("No volumes overlap")).toBeVisible();
});

test.describe("with no geometry for the time bar", () => {
  test.use({ expectedErrors: /404/ });

  test("a finding says where it is written", async ({ page, sagrada }) => {
    const file = join(sagrada.folder, "Tracker/geometry.xml");
    writeFileSync(file, readFileSync(file, "utf8").replace('"Silicon"', '"Silicom"'));
    await page.goto(`${await sagrada.serve()}#view=validation`);
    await expect(page.getByRole("row", { name: /Silicom/ })).toContainText(
      "Tracker/geometry.xml:13",
    );
  });
});

test("a click on an overlap flies to it", async ({ page, sagrada }) => {
  sagrada.put("/dd/Conditions/Online/Motion", '{"Opening": -3}', "2026-06-01");
  await page.goto(`${await sagrada.serve()}#view=validation&pane=overlaps`);
  const canvas = await drawn(page);
  const before = await canvas.screenshot();
  const fault = page.getByRole("link", { name: /Left overlaps Right/ });
  await expect(fault).toContainText("4 mm");
  await fault.click();
  await expect(fault).toContainText(/at .* mm/);
  await expect.poll(async () => before.equals(await canvas.screenshot())).toBe(false);
});

test("the map and the slice say what is under the pointer", async ({ page, sagrada }) => {
  await page.goto(`${await sagrada.serve()}#view=validation&pane=map`);
  await page.locator("[aria-busy=false] > canvas").hover();
  await expect(page.getByText(/X₀ at η = 3\.\d+/)).toBeVisible();

  // Around the first plane, which is 0.3 mm thick.
  await page.goto(page.url().replace("pane=map", "pane=slice&window=149.5,150.5,49.7,50.3"));
  await expect(page.getByRole("complementary", { name: "Materials" }).getByRole("link")).toHaveText(
    [/Vacuum/, /Silicon/],
  );
  await page.locator("[aria-busy=false] > canvas").hover();
  await expect(page.getByText(/^Silicon at 149\.9/)).toBeVisible();
});
