// A folder with the demo, servers on it, and a page that fails its test on any console error.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { env } from "node:process";
import { test as base, expect } from "@playwright/test";

const PROGRAM = env.SAGRADA ?? resolve(import.meta.dirname, "../../target/debug/sagrada");

export class Sagrada {
  folder = mkdtempSync(join(tmpdir(), "sagrada-"));
  servers = [];

  run(words, input) {
    const options = { cwd: this.folder, input, encoding: "utf8", stdio: "pipe" };
    return execFileSync(PROGRAM, words, options);
  }

  put(folder, payload, since, ...more) {
    this.run(
      ["db", "put", folder, "-", "--since", since, "--db", "conditions.db", ...more],
      payload,
    );
  }

  /** Starts a command that serves, and gives its address. */
  start(words, listen = "127.0.0.1:0") {
    const options = { cwd: this.folder, stdio: ["ignore", "ignore", "pipe"] };
    const server = spawn(PROGRAM, [...words, "--listen", listen], options);
    this.servers.push(server);
    return new Promise((found, failed) => {
      let said = "";
      server.stderr.on("data", (text) => {
        const address = /http:\/\/127\.0\.0\.1:\d+/.exec((said += text));
        if (address) found(`${address[0]}/`);
      });
      server.on("exit", () => failed(new Error(said)));
    });
  }

  serve(more = [], listen = undefined) {
    return this.start(["serve", "--db", "conditions.db", "--detector", ".", ...more], listen);
  }

  async stop() {
    const running = this.servers.splice(0).filter((server) => server.kill("SIGKILL"));
    await Promise.all(running.map((server) => once(server, "exit")));
  }

  async remove() {
    await this.stop();
    rmSync(this.folder, { recursive: true });
  }
}

export const test = base.extend({
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from it.
  sagrada: async ({}, use) => {
    const sagrada = new Sagrada();
    sagrada.run(["demo", "."]);
    await use(sagrada);
    await sagrada.remove();
  },
  /** A test that provokes failed requests says what the browser will log of them. */
  expectedErrors: [/$^/, { option: true }],
  page: async ({ page, sagrada, expectedErrors }, use) => {
    const errors = [];
    page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    page.on("pageerror", (error) => errors.push(String(error)));
    page.on(
      "request",
      (request) =>
        /^(http:\/\/127\.0\.0\.1:|data:)/.test(request.url()) || errors.push(request.url()),
    );
    await use(page);
    await page.close();
    await sagrada.stop();
    expect(errors.filter((error) => !expectedErrors.test(error))).toEqual([]);
  },
});

/** The 3-D view's canvas, once it has drawn what the URL asks for. */
export async function drawn(page) {
  const canvas = page.locator(".viewport[aria-busy=false] canvas");
  await expect(canvas).toHaveAttribute("data-triangles", /^[1-9]/);
  return canvas;
}
