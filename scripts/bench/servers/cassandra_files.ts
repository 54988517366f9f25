import { join } from "node:path";
import { Child } from "../child.ts";
import { cached } from "./cache.ts";

const VERSION = "5.0.9";

const POM = `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>ceratops</groupId>
  <artifactId>cassandra</artifactId>
  <version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.cassandra</groupId>
      <artifactId>cassandra-all</artifactId>
      <version>${VERSION}</version>
    </dependency>
  </dependencies>
</project>
`;

/** The paths of Cassandra's jars. The first call on a machine has Maven fetch them. */
export async function cassandraJars(): Promise<string[]> {
  const folder = await cached(`cassandra-${VERSION}`, async (folder) => {
    Deno.writeTextFileSync(join(folder, "pom.xml"), POM);
    const goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies";
    const command = ["mvn", "--batch-mode", "--quiet", goal, "-DoutputDirectory=lib", "-DincludeScope=runtime"];
    await new Child("Maven", command, folder, { MAVEN_OPTS: mavenOptions() }).output(900);
  });
  return [...Deno.readDirSync(join(folder, "lib"))].map(({ name }) => join(folder, "lib", name)).sort();
}

/** A short run gains nothing from the optimizing compiler. */
function mavenOptions(): string {
  return `${Deno.env.get("MAVEN_OPTS") ?? ""} -XX:TieredStopAtLevel=1`;
}
