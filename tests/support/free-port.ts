export { freePort } from "../../scripts/support/free-port.ts";
