import { env } from "node:process";
import { defineConfig } from "@playwright/test";

export default defineConfig({
  testDir: "tests",
  workers: 1,
  timeout: 60_000,
  expect: { timeout: 15_000 },
  reporter: "list",
  use: {
    viewport: { width: 1366, height: 768 },
    reducedMotion: "reduce",
    launchOptions: {
      executablePath: env.CHROMIUM ?? "/usr/bin/chromium",
      // WebGL without a graphics card, and no name but the test server's is looked up.
      args: [
        "--use-angle=swiftshader",
        "--enable-unsafe-swiftshader",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      ],
    },
  },
});
