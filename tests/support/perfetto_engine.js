// Runs the WebAssembly build of Perfetto's trace processor, which expects to be a browser's worker.
// Usage: node perfetto_engine.js FOLDER < requests > responses

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { runInThisContext } from "node:vm";

const read = (name) => readFileSync(join(process.argv[2], name));

class FileRequest {
  open(_method, name) {
    this.response = read(name);
  }

  send() {}
}

Object.assign(globalThis, {
  self: globalThis,
  location: { href: "" },
  WorkerGlobalScope: Object,
  XMLHttpRequest: FileRequest,
});
const host = process;
const requests = readFileSync(0);
const engine = read("engine_bundle.js").toString();
// The engine refuses to start if it sees Node.
runInThisContext(`(process) => { ${engine}\n}`)(undefined);

const port = { postMessage: (response) => host.stdout.write(response) };
globalThis.onmessage({ data: port });
setImmediate(() => port.onmessage({ data: requests }));
