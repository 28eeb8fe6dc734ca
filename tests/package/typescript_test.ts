import { executable, ROOT } from "../../scripts/runtimes.ts";
import { test } from "../support/test.ts";
import { projectWithTools } from "./projects.ts";
import { DEADLINE_MS, run } from "./shell.ts";

const project = projectWithTools();

// Without the tools' `@types`, which the library must not need.
function check(tsc, module, ...files) {
  const flags = [
    "--noEmit",
    "--strict",
    "--target",
    "es2022",
    "--skipLibCheck",
    "false",
    "--skipDefaultLibCheck",
  ];
  run(project, "node", tsc, ...flags, "--typeRoots", "none", "--module", module, ...files);
}

for (
  const [name, tsc] of [
    ["5.4, the oldest that is supported", "node_modules/typescript-5.4/bin/tsc"],
    ["5.9", "node_modules/typescript-5.9/bin/tsc"],
    ["as it builds the package", `${ROOT}node_modules/typescript/bin/tsc`],
  ]
) {
  test(`the declarations give exact types to TypeScript ${name}`, () => {
    check(tsc, "node16", "typed.mts", "required.cts");
    check(tsc, "preserve", "typed.mts");
  }, { deadline: DEADLINE_MS });
}

test("the declarations give exact types to Deno", () => {
  run(project, executable("deno"), "check", "typed.mts");
}, { deadline: DEADLINE_MS });
