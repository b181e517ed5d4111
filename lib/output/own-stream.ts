const OWN_STREAMS = new Map([
  ["-", 1],
  ["/dev/stdout", 1],
  ["/dev/stderr", 2],
]);

/** The descriptor that `path` stands for, if any. Opening such a path anew would empty the file it is redirected to. */
export function ownStream(path: string): number | undefined {
  return OWN_STREAMS.get(path);
}
