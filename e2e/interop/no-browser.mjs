// Preloaded into mcp-remote, which has no option against opening a browser.
// When it cannot start one, it waits for the URL that it printed to be visited.
import childProcess from "node:child_process";
import { syncBuiltinESMExports } from "node:module";

childProcess.spawn = () => {
  throw new Error("the test plays the browser");
};
syncBuiltinESMExports();
