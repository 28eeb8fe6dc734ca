import { executable, ROOT } from "../../scripts/runtimes.ts";
import { projectWithTools } from "./projects.ts";
import { run, sideBySide } from "./shell.ts";

const project = await projectWithTools();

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
  return run(project, "node", tsc, ...flags, "--typeRoots", "none", "--module", module, ...files);
}

sideBySide("types", (test) => {
  for (
    const [name, tsc] of [
      ["5.4, the oldest that is supported", "node_modules/typescript-5.4/bin/tsc"],
      ["5.9", "node_modules/typescript-5.9/bin/tsc"],
      ["as it builds the package", `${ROOT}node_modules/typescript/bin/tsc`],
    ]
  ) {
    test(`the declarations give exact types to TypeScript ${name}`, async () => {
      await check(tsc, "node16", "typed.mts", "required.cts");
      await check(tsc, "preserve", "typed.mts");
    });
  }

  test("the declarations give exact types to Deno", async () => {
    await run(project, executable("deno"), "check", "typed.mts");
  });
});
