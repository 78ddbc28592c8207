// A real PostgreSQL server of a test's own: on loopback, with its data in a temporary folder.
import pg from "pg";

/** Debian keeps the server's programs off the PATH. */
function findPrograms(): string | undefined {
  const debian = "/usr/lib/postgresql";
  const folders = [Deno.env.get("POSTGRES_BIN"), ...Deno.env.get("PATH")!.split(":")];
  try {
    folders.push(...Array.from(Deno.readDirSync(debian), ({ name }) => `${debian}/${name}/bin`));
  } catch {
    // This is not Debian, or there is no server.
  }
  return folders.find((folder) => {
    try {
      return folder && Deno.statSync(`${folder}/initdb`).isFile;
    } catch {
      return false;
    }
  });
}

const programs = findPrograms();

/** Whether to skip the tests that need a server. `.ci/run` sees to it that none is skipped. */
export const lacksPostgres = !programs && !Deno.env.get("REQUIRE_POSTGRES");

/** The server refuses to run as root, so root runs it as "nobody". */
const user = Deno.uid() === 0 ? { uid: 65534, gid: 65534 } : undefined;

function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

export async function startPostgres({ fsync = false } = {}) {
  if (!programs) {
    throw new Error("PostgreSQL is not installed. Set POSTGRES_BIN to its bin folder.");
  }
  const folder = await Deno.makeTempDir({ prefix: "setpoint-postgres-" });
  if (user) await Deno.chown(folder, user.uid, user.gid);
  const call = async (program: string, ...args: string[]) => {
    const command = new Deno.Command(`${programs}/${program}`, {
      args: ["-D", `${folder}/data`, ...args],
      cwd: folder,
      ...user,
    });
    const { success, stderr } = await command.output();
    if (!success) throw new Error(`${program} failed: ${new TextDecoder().decode(stderr)}`);
  };
  const port = freePort();
  const settings = `-h 127.0.0.1 -p ${port} -c unix_socket_directories= -c fsync=${fsync}`;
  const start = () => call("pg_ctl", "-w", "-l", `${folder}/log`, "-o", settings, "start");
  // No checkpoint is made, so the next start recovers as after a crash.
  const stop = () => call("pg_ctl", "-w", "-m", "immediate", "stop");
  await call("initdb", "--no-sync", "--no-locale", "-E", "UTF8", "-A", "trust", "-U", "setpoint");
  await start();

  const url = `postgres://setpoint@127.0.0.1:${port}/postgres`;
  const pools: pg.Pool[] = [];
  return {
    url,
    /** A pool that ends with the server. */
    pool(options?: pg.PoolConfig): pg.Pool {
      pools.push(poolFor(url, options));
      return pools.at(-1)!;
    },
    async restart() {
      await stop();
      await start();
    },
    async [Symbol.asyncDispose]() {
      await Promise.all(pools.map((pool) => pool.ending || pool.end()));
      await stop();
      await Deno.remove(folder, { recursive: true });
    },
  };
}

export function poolFor(connectionString: string, options?: pg.PoolConfig): pg.Pool {
  // An idle connection that breaks is replaced. With no listener, it would end the process.
  return new pg.Pool({ connectionString, ...options }).on("error", () => {});
}
