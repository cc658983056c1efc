import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/lab/**'],
    setupFiles: ['test/support/seed.ts'],
    // The tests of commands mostly wait for other processes, so there are more workers than cores.
    maxWorkers: availableParallelism() + 2,
    // A worker loads the source once. No test may therefore change a module or a global.
    isolate: false,
    // From Node 22 on, the commands that tests start share their compiled code.
    env: { NODE_COMPILE_CACHE: resolve('build/compile-cache') },
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // `npm test -- --coverage` fails if the branch coverage of either folder is below its floor.
    coverage: {
      include: ['src/gateway/**', 'src/register/**'],
      reporter: ['text-summary', 'html'],
      reportsDirectory: 'build/coverage',
      thresholds: { 'src/gateway/**': { branches: 93 }, 'src/register/**': { branches: 64 } },
    },
  },
});
