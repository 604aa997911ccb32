import { defineConfig } from 'vitest/config';

/** These start no server and no other program. `npm run test:quick` runs them, and must stay under 30 seconds. */
const QUICK = [
  'test/{verdict,probe,pacing,result,common}/**/*.test.ts',
  'test/lists/!(limits|properties).test.ts',
  'test/history/{history,pool}.test.ts',
  'test/output/formatter.test.ts',
  'test/cli/progress.test.ts',
  'test/browser/machine.test.ts',
];

/** These are quick too. They replace modules and the clock, so unlike the others each needs a process of its own. */
const SIMULATED = ['test/runner/simulation.test.ts'];

/** These measure rates and delays, so they get a quiet machine. They mostly wait. */
const TIMED = ['test/field/own-{side,network}.test.ts'];

// The groups run one after another. Each file has its own ports and folders, and three side by side keep two cores busy.
// More would starve Chrome and the grid.
const GROUPS = [
  [
    { name: 'network', include: SIMULATED, maxWorkers: 2 },
    { name: 'quick', include: QUICK, maxWorkers: 2, isolate: false },
  ],
  [{ name: 'servers', include: ['test/**/*.test.ts'], exclude: [...QUICK, ...SIMULATED, ...TIMED], maxWorkers: 3 }],
  [{ name: 'timed', include: TIMED, maxWorkers: 2 }],
];

export default defineConfig({
  test: {
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { requireAssertions: true, poll: { timeout: 60_000, interval: 50 } },
    projects: GROUPS.flatMap((group, groupOrder) =>
      group.map((project) => ({ extends: true, test: { ...project, sequence: { groupOrder } } })),
    ),
  },
});
