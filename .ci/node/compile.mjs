// Compiles each argument as a schema, in Ajv's default strict mode. The MCP example runs this.
import addFormats from "ajv-formats";
import Ajv from "ajv/dist/2020.js";

for (const schema of process.argv.slice(2)) {
  addFormats(new Ajv()).compile(JSON.parse(schema));
}
