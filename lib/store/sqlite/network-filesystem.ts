import { statfsSync } from "node:fs";

/** Linux's `statfs` types of the filesystems that several hosts may have mounted. */
const SHARED_TYPES = {
  nfs: 0x6969,
  lustre: 0x0bd00bd0,
  gpfs: 0x47504653,
  beegfs: 0x19830326,
  ceph: 0x00c36400,
  panfs: 0xaad7aaea,
  weka: 0x18031977,
  orangefs: 0x20030528,
  gfs2: 0x01161970,
  ocfs2: 0x7461636f,
  afs: 0x5346414f,
  kafs: 0x6b414653,
  smb: 0x517b,
  smb2: 0xfe534d42,
  cifs: 0xff534d42,
  plan9: 0x01021997,
  fuse: 0x65735546,
};

/** Errs towards true: a write-ahead log needs memory that only the processes of one host can share. */
export function isOnNetworkFilesystem(path: string): boolean {
  const { type } = statfsSync(path);
  // macOS numbers its filesystem types as they are loaded.
  if (process.platform !== "linux") return type !== statfsSync("/").type;
  return Object.values(SHARED_TYPES).includes(type >>> 0);
}
