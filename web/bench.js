// Times the page in Chromium, and prints Markdown.
//
//     cargo build --release
//     SAGRADA=$PWD/target/release/sagrada SAGRADA_TEST_DATA=… npm --prefix web run bench

/* global document, fetch, performance, requestAnimationFrame, WheelEvent */
import { execFileSync } from "node:child_process";
import { log } from "node:console";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { env } from "node:process";
import { chromium } from "@playwright/test";
import config from "./playwright.config.js";
import { Sagrada } from "./tests/support.js";

const DATA = resolve(env.SAGRADA_TEST_DATA);
const LHCB = ["DDDB/DDDB", "--overlay", join(DATA, "lhcb/overlay")];
const sagrada = new Sagrada();
const browser = await chromium.launch(config.use.launchOptions);

function quantile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1))].toFixed(1);
}

/** Seconds from starting the server until the picture is on the screen, and the megabytes by then. */
async function firstPicture(detector) {
  const page = await browser.newPage({ viewport: config.use.viewport });
  const began = performance.now();
  await page.goto(await sagrada.start(["view", ...detector]));
  await page.waitForFunction(() => document.querySelector("canvas")?.dataset.triangles > 0);
  await page.evaluate(
    () => new Promise((shown) => requestAnimationFrame(() => requestAnimationFrame(shown))),
  );
  const seconds = (performance.now() - began) / 1e3;
  const sizes = await page.evaluate(() =>
    performance.getEntriesByType("resource").map((one) => one.transferSize),
  );
  await page.close();
  await sagrada.stop();
  return [seconds, sizes.reduce((a, b) => a + b) / 1e6];
}

async function bestFirstPicture(detector) {
  const runs = [];
  while (runs.length < 3) runs.push(await firstPicture(detector));
  const [seconds, megabytes] = runs.toSorted(([a], [b]) => a - b)[0];
  return `${seconds.toFixed(2)} s, ${megabytes.toFixed(1)} MB`;
}

function writeFolder(tag, count) {
  const rows = Array.from({ length: count }, (_, index) => {
    writeFileSync(join(sagrada.folder, `${index % 100}.json`), `{"gain": ${index % 100}}`);
    return `/Gains\t${1_700_000_000 + 60 * index}s\tinf\t${index % 100}.json`;
  });
  writeFileSync(
    join(sagrada.folder, "batch.tsv"),
    ["folder\tsince\tuntil\tfile", ...rows].join("\n"),
  );
  sagrada.run(["db", "put", "--batch", "batch.tsv", "--db", "conditions.db", "--tag", tag]);
}

/** The time from frame to frame while the timeline and its plot are panned. */
async function panning(address, tag) {
  // With no graphics card, flat pictures are drawn by the processor, not by an emulated card.
  const { launchOptions } = config.use;
  const args = ["--disable-gpu", ...launchOptions.args.filter((flag) => !/swiftshader/.test(flag))];
  const flat = await chromium.launch({ ...launchOptions, args });
  const page = await flat.newPage({ viewport: config.use.viewport });
  await page.goto(`${address}#view=conditions&tag=${tag}&folder=/Gains`);
  await page.getByRole("img", { name: /^From/ }).waitFor();
  const frames = await page.getByRole("application").evaluate(async (canvas) => {
    const times = [];
    while (times.length < 100) {
      const deltaX = times.length % 40 < 20 ? 10 : -10;
      canvas.dispatchEvent(new WheelEvent("wheel", { deltaX, cancelable: true }));
      await new Promise(requestAnimationFrame);
      times.push(performance.now());
    }
    return times.slice(1).map((time, index) => time - times[index]);
  });
  await flat.close();
  return `${quantile(frames, 0.5)} ms; p99 ${quantile(frames, 0.99)} ms`;
}

async function reads(address, isDone) {
  const times = [];
  while (!isDone(times.length) && times.length < 100_000) {
    const began = performance.now();
    const at = 1_700_000_000 + 60 * (times.length % 26_000);
    await (await fetch(`${address}api/v1/tags/many/payload?folder=/Gains&at=${at}s`)).text();
    times.push(performance.now() - began);
  }
  return `${quantile(times, 0.5)} ms; p99 ${quantile(times, 0.99)} ms`;
}

async function readsUnderLoad() {
  const address = await sagrada.start(["serve", "--db", "conditions.db", "--detector", LHCB[0]]);
  const idle = await reads(address, (count) => count === 3000);
  let isDone = false;
  const maps = [1, 2, 3, 4].map((metres) => `map?eta_min=2&eta_max=5&to_z=${5000 * metres}`);
  const ask = (question) =>
    fetch(`${address}page/${question}&tag=main`).then((answer) => answer.status);
  const costly = Promise.all(["check?at=0", "overlaps?at=0", ...maps].map(ask)).finally(
    () => (isDone = true),
  );
  const busy = await reads(address, () => isDone);
  if ((await costly).some((status) => status !== 200)) throw new Error(`answers: ${await costly}`);
  return `${busy} | idle: ${idle}`;
}

try {
  execFileSync("tar", ["xzf", join(DATA, "lhcb/DDDB.tar.gz")], { cwd: sagrada.folder });
  log("| | Measured | Beside |\n| --- | --- | --- |");
  const demo = [resolve(import.meta.dirname, "../examples/demo")];
  log(
    `| LHCb's first picture | ${await bestFirstPicture(LHCB)} | the demo's: ${await bestFirstPicture(demo)} |`,
  );
  writeFolder("many", 26_000);
  writeFolder("few", 26);
  const address = await sagrada.start(["serve", "--db", "conditions.db"]);
  log(
    `| A frame, panning 26,000 intervals | ${await panning(address, "many")} | 26: ${await panning(address, "few")} |`,
  );
  sagrada.run(["db", "import", LHCB[2], "--db", "conditions.db", "--tag", "main"]);
  log(`| A read during a check, overlaps and four maps | ${await readsUnderLoad()} |`);
} finally {
  await browser.close();
  await sagrada.remove();
}
