// The only ways in which a document's text enters a module. Each gives something that cannot act as code.

const WIDTH = 72;

export function literalOf(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literalOf).join(", ")}]`;
  if (typeof value === "object" && value !== null) {
    // As a plain key, it would set the object's prototype.
    const members = Object.entries(value).map(([key, member]) =>
      `${key === "__proto__" ? '["__proto__"]' : keyOf(key)}: ${literalOf(member)}`
    );
    return `{ ${members.join(", ")} }`;
  }
  // What cannot be seen is escaped, so that the module reads as it runs.
  return JSON.stringify(value).replace(
    /[\p{C}\p{Z}]/gu,
    (text) =>
      text === " " ? text : text.replace(/[^]/g, (it) => "\\u" + it.charCodeAt(0).toString(16).padStart(4, "0")),
  );
}

export function keyOf(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : literalOf(name);
}

/** A doc comment on lines of its own, or nothing. */
export function commentOf(text: string, deprecated = false): string {
  const inert = text.toWellFormed().replace(/\r\n?/g, "\n").replace(/[^\S\n]/g, " ").replace(/(?!\n)\p{C}/gu, "")
    .replaceAll("*/", "*\\/")
    // Tools obey tags and directives in a comment, and `deno test --doc` runs its fenced blocks.
    .replace(/@/g, "&#64;").replace(/deno-(?=fmt|lint|coverage)/g, "deno&#45;").replace(/```+|~~~+/g, "");
  const lines = [...inert.trim() === "" ? [] : inert.trim().split("\n").flatMap(wrapped)];
  if (deprecated) lines.push("@deprecated");
  if (lines.length <= 1) return lines.map((line) => `/** ${line} */\n`).join("");
  return `/**\n${lines.map((line) => ` * ${line}`.trimEnd() + "\n").join("")} */\n`;
}

function wrapped(paragraph: string): string[] {
  const lines = [""];
  for (const word of paragraph.split(" ").filter((word) => word !== "")) {
    const last = lines.pop()!;
    lines.push(...last === "" ? [word] : last.length + word.length < WIDTH ? [`${last} ${word}`] : [last, word]);
  }
  return lines;
}
