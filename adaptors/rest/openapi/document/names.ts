/** An identifier in PascalCase, which therefore is no keyword. */
export function identifierOf(text: string): string {
  const words = text.normalize("NFC").match(/[\p{L}\p{Nd}]+/gu) ?? [];
  const name = words.map(([first, ...rest]) => first.toUpperCase() + rest.join("")).join("")
    .replace(/\P{ID_Continue}/gu, "");
  return /^(?!\p{Ll})\p{ID_Start}/u.test(name) ? name : `_${name}`;
}

/** Gives out identifiers, each once. */
export class Names {
  readonly #taken: Set<string>;
  readonly #counts = new Map<string, number>();

  constructor(reserved: Iterable<string>) {
    this.#taken = new Set(reserved);
  }

  take(text: string): string {
    const wanted = identifierOf(text);
    let [name, count] = [wanted, this.#counts.get(wanted) ?? 1];
    while (this.#taken.has(name)) name = `${wanted}${++count}`;
    this.#counts.set(wanted, count);
    this.#taken.add(name);
    return name;
  }
}
