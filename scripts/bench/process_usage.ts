// What processes use, as Linux tells it in /proc.

/** `USER_HZ`, the unit of the times in /proc. */
const TICKS_PER_SECOND = 100;

/** A process may end at any moment, and then has no files. */
function read(path: string): string {
  try {
    return Deno.readTextFileSync(path);
  } catch {
    return "";
  }
}

/** A field of /proc/pid/stat, by its number in proc(5). The command's name, field 2, may hold spaces and brackets. */
function statOf(pid: number): (field: number) => number {
  const stat = read(`/proc/${pid}/stat`);
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  return (field) => Number(fields[field - 3] ?? 0);
}

function allPids(): number[] {
  return [...Deno.readDirSync("/proc")].map(({ name }) => Number(name)).filter(Number.isInteger);
}

/** The processes of a group. */
export function membersOf(group: number): number[] {
  return allPids().filter((pid) => statOf(pid)(5) === group);
}

/** A process and its children. */
export function familyOf(parent: number): number[] {
  return allPids().filter((pid) => pid === parent || statOf(pid)(4) === parent);
}

/** User and system time of all threads of these processes, and of the children that they have waited for. */
export function cpuSeconds(pids: readonly number[]): number {
  return pids.map(statOf).reduce((sum, field) => sum + field(14) + field(15) + field(16) + field(17), 0) /
    TICKS_PER_SECOND;
}

/** Proportional set size, which counts memory that these processes share just once. */
export function residentBytes(pids: readonly number[]): number {
  return pids.reduce(
    (sum, pid) => sum + Number(/^Pss:\s+(\d+) kB/m.exec(read(`/proc/${pid}/smaps_rollup`))?.[1]) * 1024,
    0,
  );
}

/** The most memory that any one of these processes has had resident. */
export function peakResidentBytes(pids: readonly number[]): number {
  return Math.max(...pids.map((pid) => Number(/^VmHWM:\s+(\d+) kB/m.exec(read(`/proc/${pid}/status`))?.[1]) * 1024));
}

/** Whether any IPv4 UDP socket is bound to this port. */
export function isUdpPortBound(port: number): boolean {
  const hex = port.toString(16).toUpperCase().padStart(4, "0");
  return new RegExp(`^\\s*\\d+: [0-9A-F]{8}:${hex} `, "m").test(read("/proc/net/udp"));
}
