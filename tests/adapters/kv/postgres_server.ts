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

async function makeFolder(prefix: string): Promise<string> {
  const folder = await Deno.makeTempDir({ prefix });
  if (user) await Deno.chown(folder, user.uid, user.gid);
  return folder;
}

async function runIn(folder: string, program: string, args: string[]): Promise<void> {
  const { success, stderr } = await new Deno.Command(program, { args, cwd: folder, ...user })
    .output();
  if (!success) throw new Error(`${program} failed: ${new TextDecoder().decode(stderr)}`);
}

let emptyDatabase: Promise<string> | undefined;

/** A data folder for servers to copy, which is quicker than `initdb`. */
async function makeEmptyDatabase(): Promise<string> {
  const folder = await makeFolder("setpoint-postgres-");
  addEventListener("unload", () => Deno.removeSync(folder, { recursive: true }));
  const flags = ["--no-sync", "--no-locale", "-E", "UTF8", "-A", "trust", "-U", "setpoint"];
  await runIn(folder, `${programs}/initdb`, ["-D", "data", ...flags]);
  return `${folder}/data`;
}

export async function startPostgres({ fsync = false, settings: more = "" } = {}) {
  if (!programs) {
    throw new Error("PostgreSQL is not installed. Set POSTGRES_BIN to its bin folder.");
  }
  const folder = await makeFolder("setpoint-postgres-");
  emptyDatabase ??= makeEmptyDatabase();
  await runIn(folder, "cp", ["-Rp", await emptyDatabase, "data"]);
  const pgCtl = (...args: string[]) =>
    runIn(folder, `${programs}/pg_ctl`, ["-D", `${folder}/data`, "-w", ...args]);
  const port = freePort();
  const settings = `-h 127.0.0.1 -p ${port} -c unix_socket_directories= -c fsync=${fsync} ${more}`;
  const start = () => pgCtl("-l", `${folder}/log`, "-o", settings, "start");
  // By default no checkpoint is made, so the next start recovers as after a crash.
  const stop = (mode = "immediate") => pgCtl("-m", mode, "stop");
  await start();

  const url = `postgres://setpoint@127.0.0.1:${port}/postgres`;
  const pools: pg.Pool[] = [];
  return {
    url,
    port,
    /** A pool that ends with the server. */
    pool(options?: pg.PoolConfig): pg.Pool {
      pools.push(poolFor(url, options));
      return pools.at(-1)!;
    },
    async restart(mode?: "fast") {
      await stop(mode);
      await start();
    },
    async [Symbol.asyncDispose]() {
      await Promise.all(pools.map((pool) => pool.ending || pool.end()));
      await stop();
      await Deno.remove(folder, { recursive: true });
    },
  };
}

/** Debian's PgBouncer in transaction mode, in front of a test's own server. */
export async function startPgBouncer(serverPort: number) {
  const folder = await makeFolder("setpoint-pgbouncer-");
  const port = freePort();
  const settings = [
    "[databases]",
    `postgres = host=127.0.0.1 port=${serverPort} user=setpoint`,
    "[pgbouncer]",
    "listen_addr = 127.0.0.1",
    `listen_port = ${port}`,
    "unix_socket_dir =",
    "auth_type = any",
    "pool_mode = transaction",
    "default_pool_size = 3",
  ];
  await Deno.writeTextFile(`${folder}/pgbouncer.ini`, settings.join("\n"));
  const child = new Deno.Command(Deno.env.get("PGBOUNCER_PATH") ?? "/usr/sbin/pgbouncer", {
    args: [`${folder}/pgbouncer.ini`],
    stderr: "null",
    ...user,
  }).spawn();
  for (let tries = 0;; tries++) {
    const socket = await Deno.connect({ hostname: "127.0.0.1", port }).catch(() => {});
    socket?.close();
    if (socket) break;
    if (tries === 1000) throw new Error("PgBouncer did not start.");
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  return {
    port,
    async [Symbol.asyncDispose]() {
      child.kill("SIGKILL");
      await child.status;
      await Deno.remove(folder, { recursive: true });
    },
  };
}

export function poolFor(connectionString: string, options?: pg.PoolConfig): pg.Pool {
  // An idle connection that breaks is replaced. With no listener, it would end the process.
  return new pg.Pool({ connectionString, ...options }).on("error", () => {});
}
