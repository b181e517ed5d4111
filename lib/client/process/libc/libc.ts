import { dlopen, type Library, read } from "bun:ffi";

/** From here on `posix_spawn` uses vfork, reports a failed exec, and can make a session. */
const OLDEST_MINOR_VERSION = 26;
const LIBRARY = "libc.so.6";

const FUNCTIONS = {
  posix_spawn: { args: ["ptr", "ptr", "ptr", "ptr", "ptr", "ptr"], returns: "i32" },
  posix_spawnattr_setflags: { args: ["ptr", "i16"], returns: "i32" },
  posix_spawnattr_setsigdefault: { args: ["ptr", "ptr"], returns: "i32" },
  posix_spawn_file_actions_adddup2: { args: ["ptr", "i32", "i32"], returns: "i32" },
  posix_spawn_file_actions_addopen: { args: ["ptr", "i32", "ptr", "i32", "u32"], returns: "i32" },
  posix_spawn_file_actions_destroy: { args: ["ptr"], returns: "i32" },
  argz_count: { args: ["ptr", "u64"], returns: "u32" },
  argz_extract: { args: ["ptr", "u64", "ptr"] },
  pthread_sigmask: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  waitid: { args: ["i32", "i32", "ptr", "i32"], returns: "i32" },
  wait4: { args: ["i32", "ptr", "i32", "ptr"], returns: "i32" },
  access: { args: ["ptr", "i32"], returns: "i32" },
  kill: { args: ["i32", "i32"], returns: "i32" },
  pipe2: { args: ["ptr", "i32"], returns: "i32" },
  openat: { args: ["i32", "ptr", "i32"], returns: "i32" },
  read: { args: ["i32", "ptr", "u32"], returns: "i32" },
  fcntl: { args: ["i32", "i32", "i32"], returns: "i32" },
  __errno_location: { returns: "ptr" },
  gnu_get_libc_version: { returns: "cstring" },
} as const;

/** Since glibc 2.29, so not on RHEL 8. */
const ADD_CHDIR = { posix_spawn_file_actions_addchdir_np: { args: ["ptr", "ptr"], returns: "i32" } } as const;
/** Since glibc 2.34. */
const ADD_CLOSE_FROM = { posix_spawn_file_actions_addclosefrom_np: { args: ["ptr", "i32"], returns: "i32" } } as const;

export type Libc = Library<typeof FUNCTIONS>["symbols"] & {
  addChdir?: Library<typeof ADD_CHDIR>["symbols"]["posix_spawn_file_actions_addchdir_np"];
  addCloseFrom?: Library<typeof ADD_CLOSE_FROM>["symbols"]["posix_spawn_file_actions_addclosefrom_np"];
};

/** Nothing, unless this is glibc on a 64-bit Linux, whose constants and structures the callers know. */
export function loadLibc(): Libc | undefined {
  if (process.platform !== "linux" || (process.arch !== "x64" && process.arch !== "arm64")) return undefined;
  try {
    const { symbols } = dlopen(LIBRARY, FUNCTIONS);
    const minor = Number(String(symbols.gnu_get_libc_version()).split(".")[1]);
    if (!(minor >= OLDEST_MINOR_VERSION)) return undefined;
    const addChdir = minor >= 29 ? dlopen(LIBRARY, ADD_CHDIR).symbols.posix_spawn_file_actions_addchdir_np : undefined;
    const addCloseFrom =
      minor >= 34 ? dlopen(LIBRARY, ADD_CLOSE_FROM).symbols.posix_spawn_file_actions_addclosefrom_np : undefined;
    return { ...symbols, addChdir, addCloseFrom };
  } catch {
    return undefined;
  }
}

/** Shaped like the runtime's own errors. Without `errno` it is that of the last call. */
export function systemError(libc: Libc, call: string, errno: number = lastErrno(libc)): Error {
  const [code, words] = process.getBuiltinModule("node:util").getSystemErrorMap().get(-errno) ?? ["EUNKNOWN", errno];
  return Object.assign(new Error(`${code}: ${words}, ${call}`), { code });
}

function lastErrno(libc: Libc): number {
  const address = libc.__errno_location();
  return address === null ? 0 : read.i32(address);
}
