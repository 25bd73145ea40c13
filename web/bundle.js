// Writes app.js and app.css into the folder that is its one argument.
import { argv } from "node:process";
import { build } from "esbuild";

await build({
  entryPoints: { app: "src/main.tsx" },
  outdir: argv[2],
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  jsx: "automatic",
  jsxImportSource: "preact",
  logLevel: "warning",
});
