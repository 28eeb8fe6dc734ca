/**
 * Where two modules of a file have the same name for something, Rollup calls one `name$1`. It keeps
 * a class declaration's own name. This does so for the rest, by having the language infer it.
 */

import MagicString from "magic-string";
import type { Plugin } from "rollup";

/** What is used of a node of the syntax tree. */
interface Node {
  type: string;
  start: number;
  end: number;
  id?: (Node & { name?: string }) | null;
  init?: Node | null;
  declarations?: Node[];
}

const ANONYMOUS = ["ArrowFunctionExpression", "FunctionExpression", "ClassExpression"];

function originalName({ id }: Node): string | undefined {
  return /^(.+)\$[\da-z]+$/.exec(id?.name ?? "")?.[1];
}

export const keepNames: Plugin = {
  name: "keep-names",
  renderChunk(code) {
    const text = new MagicString(code);
    const statements = this.parse(code).body as unknown as Node[];
    const top = statements.find(({ type }) => !/^(Import|ExpressionStatement)/.test(type));
    const wrap = ({ start, end }: Node, name: string, before = "", after = ""): void => {
      text.prependRight(start, `${before}{ ${name}: `).appendLeft(end, ` }.${name}${after}`);
    };
    for (const statement of statements) {
      for (const variable of statement.declarations ?? []) {
        const [name, value] = [originalName(variable), variable.init];
        if (name && value && ANONYMOUS.includes(value.type) && !value.id) wrap(value, name);
      }
      const name = originalName(statement);
      if (name === undefined || statement.type !== "FunctionDeclaration") continue;
      const id = statement.id!;
      text.remove(id.start, id.end);
      wrap(statement, name, `const ${id.name} = `, ";\n");
      // A declaration was hoisted, and a constant is not.
      if (statement !== top) text.move(statement.start, statement.end, top!.start);
    }
    if (!text.hasChanged()) return null;
    return { code: text.toString(), map: text.generateMap({ hires: "boundary" }).toString() };
  },
};
