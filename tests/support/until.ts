export { until } from "../../scripts/support/until.ts";
