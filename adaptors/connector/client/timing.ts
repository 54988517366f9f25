/** Time and chance, as the client uses them. */
export interface Timing {
  /** Milliseconds since some moment. It never goes back. */
  now(): number;
  /** Returns what cancels the call. */
  after(delay: number, callback: () => void): () => void;
  random(): number;
}

export const REAL_TIMING: Timing = {
  now: () => performance.now(),
  after(delay, callback) {
    const timer = setTimeout(callback, delay);
    return () => clearTimeout(timer);
  },
  random: Math.random,
};
