import { basename, delimiter, join } from "node:path";
import { freePort, LOOPBACK } from "../free_ports.ts";
import { cassandraJars } from "./cassandra_files.ts";
import { ServerHome } from "./server_home.ts";

export interface CassandraOptions {
  /** Whether Java optimizes hot code, with a larger heap, as a benchmark needs. It then starts more slowly. */
  optimized?: boolean;
  /** More settings, by their names in cassandra.yaml. */
  settings?: Record<string, unknown>;
}

/** Flush the tables and then end, or crash. A write that was acknowledged outlives both. */
const STOP_SIGNALS = { drain: "SIGTERM", kill: "SIGKILL" } as const;

export type StopMode = keyof typeof STOP_SIGNALS;

/** The insides of Java 17 that Cassandra reaches into. */
const OPENED = [
  ..."java.io java.lang java.lang.module java.lang.reflect java.math java.net java.nio java.util".split(" "),
  ..."java.util.concurrent java.util.concurrent.atomic sun.nio.ch".split(" "),
  ..."loader math misc module ref reflect util.jar".split(" ").map((name) => `jdk.internal.${name}`),
].map((name) => `java.base/${name}`).concat(
  "java.management.rmi/com.sun.jmx.remote.internal.rmi",
  "java.rmi/sun.rmi.registry",
  "java.rmi/sun.rmi.server",
  "jdk.management/com.sun.management.internal",
);

/** A lone node has no peers to wait for, and nobody reads its JMX beans. */
const PROPERTIES = {
  "cassandra-foreground": "yes",
  "cassandra.skip_wait_for_gossip_to_settle": 0,
  "cassandra.ring_delay_ms": 0,
  "cassandra.shutdown_announce_in_ms": 0,
  "cassandra.superuser_setup_delay_ms": 0,
  "cassandra.test.messagingService.nonGracefulShutdown": true,
  "org.apache.cassandra.disable_mbean_registration": true,
};

const LOGBACK = `<configuration>
  <appender name="out" class="ch.qos.logback.core.ConsoleAppender">
    <encoder><pattern>%level %msg %ex{short}%n</pattern></encoder>
  </appender>
  <logger name="org.apache.cassandra.service.CassandraDaemon" level="INFO"/>
  <logger name="org.apache.cassandra.auth.CassandraRoleManager" level="INFO"/>
  <root level="ERROR"><appender-ref ref="out"/></root>
</configuration>
`;

/** A real node on free ports: `await using server = await startCassandra();` It needs `java` 17 and `mvn`. */
export async function startCassandra(options: CassandraOptions = {}): Promise<Cassandra> {
  await using failing = new AsyncDisposableStack();
  const server = failing.use(new Cassandra(options));
  await server.start();
  failing.move();
  return server;
}

/** A Cassandra cluster of one node, which asks for no password. */
export class Cassandra implements AsyncDisposable {
  /** For clients. It stays the same through restarts. */
  readonly port: number = freePort();
  readonly contactPoint: string = `${LOOPBACK}:${this.port}`;
  readonly localDataCenter = "datacenter1";
  readonly #storagePort = freePort();
  readonly #home = new ServerHome("Cassandra", "KILL");
  #hasRun = false;

  constructor(private readonly options: CassandraOptions) {}

  /** Where its data and its settings are. */
  get folder(): string {
    return this.#home.path;
  }

  /** The id of its process, or null while it is stopped. */
  get pid(): number | null {
    return this.#home.server?.pid ?? null;
  }

  /** Starts it again after `stop`, and resolves once it takes connections. */
  async start(): Promise<void> {
    const jars = await cassandraJars();
    const [config, logback] = [join(this.folder, "cassandra.yaml"), join(this.folder, "logback.xml")];
    Deno.writeTextFileSync(config, JSON.stringify(this.#settings()));
    Deno.writeTextFileSync(logback, LOGBACK);
    const properties = {
      ...PROPERTIES,
      "cassandra.config": `file://${config}`,
      "cassandra.storagedir": this.folder,
      "cassandra.triggers_dir": this.folder,
      "logback.configurationFile": logback,
      "java.io.tmpdir": this.folder,
      "jna.tmpdir": this.folder,
    };
    const server = this.#home.run([
      "java",
      ...this.options.optimized ? ["-Xms2g", "-Xmx2g"] : ["-Xms512m", "-Xmx512m", "-XX:TieredStopAtLevel=1"],
      ...["-XX:+UseParallelGC", "-XX:-UsePerfData"],
      `-javaagent:${jars.find((jar) => basename(jar).startsWith("jamm-"))}`,
      ...OPENED.map((name) => `--add-opens=${name}=ALL-UNNAMED`),
      ...Object.entries(properties).map(([name, value]) => `-D${name}=${value}`),
      ...["-cp", jars.join(delimiter), "org.apache.cassandra.service.CassandraDaemon"],
    ]);
    await server.ready(() => server.stdout.includes("Startup complete"), 180);
    // The first user is made in the background, and only at the first start.
    const makesUser = !this.#hasRun && this.options.settings?.authenticator !== undefined;
    if (makesUser) await server.ready(() => server.stdout.includes("Created default superuser role"), 60);
    this.#hasRun = true;
  }

  stop(mode: StopMode = "drain"): Promise<void> {
    return this.#home.stop(STOP_SIGNALS[mode]);
  }

  async restart(mode: StopMode = "drain"): Promise<void> {
    await this.stop(mode);
    await this.start();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#home[Symbol.asyncDispose]();
  }

  #settings(): Record<string, unknown> {
    const seeds = `${LOOPBACK}:${this.#storagePort}`;
    return {
      cluster_name: "Ceratops",
      partitioner: "org.apache.cassandra.dht.Murmur3Partitioner",
      endpoint_snitch: "SimpleSnitch",
      num_tokens: 1,
      initial_token: "0",
      seed_provider: [{ class_name: "org.apache.cassandra.locator.SimpleSeedProvider", parameters: [{ seeds }] }],
      listen_address: LOOPBACK,
      rpc_address: LOOPBACK,
      storage_port: this.#storagePort,
      native_transport_port: this.port,
      commitlog_sync: "batch",
      auto_snapshot: false,
      key_cache_size: "0MiB",
      counter_cache_size: "0MiB",
      ...this.options.settings,
    };
  }
}
