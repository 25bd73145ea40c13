import { URL, URLSearchParams } from "node:url";
import { expect } from "@playwright/test";
import { test } from "./support.js";

const MOTION = "/dd/Conditions/Online/Motion";

test("a folder shows its changes, its gaps and its plot, as they are written", async ({
  page,
  sagrada,
}) => {
  await page.goto(`${await sagrada.serve()}#view=conditions`);
  const folder = page.getByRole("link", { name: MOTION });
  await folder.click();
  await expect(page.locator("pre del")).toHaveText("5.0");
  await expect(page.locator("pre ins")).toHaveText("0.0");
  await expect(page.getByRole("img", { name: "From 0 to 29" })).toBeVisible();

  sagrada.put(MOTION, '{"Opening": 31.5}', "2026-05-01T10:40Z");
  await expect(page.locator("pre ins")).toHaveText("31.5");
  await expect(page.getByRole("img", { name: "From 0 to 31.5" })).toBeVisible();
  const range = ["--since", "2026-05-01T10:20Z", "--until", "2026-05-01T10:25Z"];
  sagrada.run(["db", "erase", MOTION, ...range, "--db", "conditions.db"]);
  await expect(folder).toContainText("1 gap");

  await page.getByRole("application", { name: /Timeline/ }).press("+");
  await expect(page).toHaveURL(/range=\d+,\d+/);
});

test("a chain shows a table by channel, over its base tag", async ({ page, sagrada }) => {
  const folder = "/dd/Conditions/Pedestals";
  sagrada.put(folder, "channel,pedestal\n7,72.5\n", "2026-05-01");
  sagrada.put(folder, "channel,pedestal\n8,60\n7,74\n", "2026-05-02", "--tag", "mine");
  sagrada.run(["db", "declare", folder, "--keys", "channel", "--db", "conditions.db"]);
  await page.goto(`${await sagrada.serve()}#view=conditions&tag=mine&base=main`);
  await expect(page.getByText("over main")).toBeVisible();
  await expect(page.getByRole("link", { name: MOTION })).toBeVisible();
  await expect(page.getByText(".sagrada")).toHaveCount(0);
  await page.getByRole("link", { name: folder }).click();
  await page.getByRole("combobox", { name: "Plot" }).selectOption("pedestal[channel=7]");
  await expect(page.getByRole("img", { name: "From 72.5 to 74" })).toBeVisible();
});

test("the log leads to what changed, and tags are compared", async ({ page, sagrada }) => {
  await page.goto(`${await sagrada.serve()}#view=conditions&pane=log&tag=truth`);
  await page
    .getByRole("row", { name: /two gains jump/ })
    .getByText("What changed")
    .click();
  await expect(page.getByText("1 difference", { exact: true })).toBeVisible();
  await expect(page.locator("pre ins")).toHaveText(["2.7", "2.33"]);
  await page.getByLabel("Changes since the tag").selectOption("main");
  await expect(page.getByText("9 differences")).toBeVisible();
});

test("keys a nanosecond apart stay apart", async ({ page, sagrada }) => {
  for (const last of [1, 2, 3])
    sagrada.put("/Fine", `{"n": 900719925474099${last}}`, `177763020000000000${last}`);
  await page.goto(`${await sagrada.serve()}#view=conditions&folder=/Fine`);
  await page.getByRole("button", { name: "Earlier" }).click();
  await expect(page).toHaveURL(/key=1777630200000000002/);
  await expect(page.getByRole("heading", { level: 2 })).toHaveText(
    "2026-05-01T10:10:00.000000002Z to 2026-05-01T10:10:00.000000003Z",
  );
  await expect(page.locator("pre ins")).toHaveText("9007199254740992");
});

test("markup shows as text, and a payload is never a page", async ({ page, sagrada }) => {
  const markup = "<img src=x onerror=alert(1)>";
  const folder = `/dd/Conditions/${markup}`;
  sagrada.put(folder, JSON.stringify({ [markup]: markup }), "2026-05-01", "-m", markup);
  sagrada.put("/Page", `<html>${markup}`, "2026-05-01", "--type", "text/html");
  const address = await sagrada.serve();
  const views = [
    { view: "conditions", folder },
    { view: "conditions", pane: "log" },
    { select: folder },
  ];
  for (const view of views) {
    await page.goto(`${address}#${new URLSearchParams(view)}`);
    await expect(page.locator("pre, tbody, .inspector dl dl").first()).toContainText(markup);
    await expect(page.locator("img")).toHaveCount(0);
  }
  const policy = (await page.request.get(address)).headers()["content-security-policy"];
  expect(policy).toContain("default-src 'none'");
  expect(policy).not.toContain("unsafe");
  const raw = await page.request.get(
    `${address}api/v1/tags/main/payload?folder=/Page&at=2026-06-01`,
  );
  expect(raw.headers()).toMatchObject({
    "content-type": "application/octet-stream",
    "x-content-type-options": "nosniff",
  });
});

test.describe("when requests fail", () => {
  test.use({ expectedErrors: /Failed to load resource/ });

  test("a server that has gone away is said to have, until it is back", async ({
    page,
    sagrada,
  }) => {
    const address = await sagrada.serve();
    await page.goto(`${address}#view=conditions`);
    await expect(page.getByRole("link", { name: MOTION })).toBeVisible();
    await sagrada.stop();
    await expect(page.getByText("The server has gone away")).toBeVisible();
    sagrada.put("/Meanwhile", "1", "2026-05-01");
    await sagrada.serve([], new URL(address).host);
    await expect(page.getByRole("link", { name: "/Meanwhile" })).toBeVisible();
    await expect(page.getByRole("alert")).toHaveCount(0);
  });

  test("a private server asks for a token", async ({ page, sagrada }) => {
    const token = sagrada.run(["token", "create", "shift", "--read-only", "--db", "conditions.db"]);
    await page.goto(`${await sagrada.serve(["--private"])}#view=conditions`);
    await page.getByLabel("Token").fill(token.trim());
    await page.getByLabel("Token").press("Enter");
    await expect(page.getByRole("link", { name: MOTION })).toBeVisible();
  });

  test("a gap is shown with the server's own message", async ({ page, sagrada }) => {
    sagrada.run(["db", "erase", MOTION, "--since", "2026-06-01", "--db", "conditions.db"]);
    await page.goto(await sagrada.serve());
    await expect(page.getByRole("alert").first()).toContainText(MOTION);
  });
});
