// Holds exported schemas against OpenAI's SDK and Ajv. The test `node_oracles_agree` runs this.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

import addFormats from "ajv-formats";
import Ajv from "ajv/dist/2020.js";
import { toStrictJsonSchema } from "openai/lib/transform";

/**
 * @typedef {{name: string, openai: object | null, plain: object, mcp: object, cases: [unknown, boolean][]}} Sample
 * @type {Sample[]}
 */
const samples = JSON.parse(readFileSync(process.argv[2], "utf8"));

/**
 * Compiles in Ajv's default strict mode.
 * @param {object} schema
 * @returns {(document: unknown) => boolean}
 */
const compile = (schema) => addFormats(new Ajv({ logger: false })).compile(schema);

for (const { name, openai, plain, mcp, cases } of samples) {
  if (openai) {
    assert.deepEqual(toStrictJsonSchema(structuredClone(openai)), openai, `the SDK changes ${name}`);
  }
  compile(mcp);
  const isValid = compile(plain);
  for (const [document, expected] of cases) {
    assert.equal(isValid(document), expected, `${name}: ${JSON.stringify(document)}`);
  }
}
console.log(`${samples.length} types agree`);
