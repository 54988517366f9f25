import { ChurnMap } from "../churn_map.ts";

/** Something that gets a reference when one is first asked for. Most things never need one. */
export interface Referent {
  readonly serial: number;
  knownAs: string | null;
}

/** The serial that a reference was made from, or null if the text is no reference. */
export function serialOf(ref: string): number | null {
  const digits = /^[aevt][0-9a-z]+-([0-9a-z]+)$/.exec(ref)?.[1];
  return digits === undefined ? null : parseInt(digits, 36);
}

/** Finds activities, entities and events by reference. */
export class RefTable {
  readonly #targets = new ChurnMap<string, Referent>();

  /** `tag` keeps these references apart from those of other runtimes and of earlier runs. */
  constructor(private readonly tag: string) {}

  /** The text of a reference. The letter tells its kind. */
  format(letter: "a" | "e" | "v" | "t", serial: number): string {
    return [letter, this.tag, "-", serial.toString(36)].join("");
  }

  of(letter: "a" | "e" | "v", target: Referent, gone: boolean): string {
    if (target.knownAs === null) {
      target.knownAs = this.format(letter, target.serial);
      if (!gone) this.#targets.set(target.knownAs, target);
    }
    return target.knownAs;
  }

  /** Whether this runtime made the reference. */
  made(ref: string): boolean {
    return ref.startsWith(`${this.tag}-`, 1);
  }

  /** Gives something the reference that it had in another runtime. */
  restore(ref: string, target: Referent): void {
    this.#targets.set(target.knownAs = ref, target);
  }

  find<T extends Referent>(letter: "a" | "e" | "v", ref: string): T | undefined {
    return ref[0] === letter ? this.#targets.get(ref) as T | undefined : undefined;
  }

  forget(target: Referent): void {
    // What has left may be back, under the same reference, before its old self has ended.
    if (target.knownAs !== null && this.#targets.get(target.knownAs) === target) this.#targets.delete(target.knownAs);
  }
}
