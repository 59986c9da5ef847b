import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { ENTRIES, specifierOf } from './scripts/entries.js';

// Tests import the public entries. In-process these are the sources; child processes get dist/.
const alias = Object.entries(ENTRIES).map(([name, file]) => ({
  find: new RegExp(`^${specifierOf(name)}$`),
  replacement: fileURLToPath(new URL(file, import.meta.url)),
}));

export default defineConfig({
  resolve: { alias },
  test: {
    include: ['packages/*/src/**/*.test.{js,ts}', 'test/**/*.test.js'],
    globalSetup: ['test/support/build-first.js'],
    setupFiles: ['test/support/clean-environment.js'],
    execArgv: ['--expose-gc'],
    // vitest's default leaves a core free, which would mean one file at a time on two cores.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    testTimeout: 30_000,
    hookTimeout: 60_000,
  },
});
