// Adds new commands, flags, settings, fields and exports to the list of what is released. It never removes one.
import { currentSurface, releasedSurface, SURFACE_FILE } from "./support/surface.ts";

const released = await releasedSurface();
const lines = [...new Set([...released, ...(await currentSurface())])].sort();
await Bun.write(SURFACE_FILE, `${lines.join("\n")}\n`);
console.log(`Added ${lines.length - released.length} to ${SURFACE_FILE}`);
