export const EXIT = { done: 0, failed: 1, usage: 2, interrupted: 130 } as const;

/**
 * Aborts at the first Ctrl-C, SIGTERM or hang-up, so that the command can wind down. The second exits at once.
 * The abort reason is the signal's name.
 */
export function interruptSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(name, () => {
      if (controller.signal.aborted) process.exit(EXIT.interrupted);
      controller.abort(name);
    });
  }
  return controller.signal;
}

/** A service that is told to stop has done its job; one stopped from the keyboard was interrupted. */
export function serviceExitCode(signal: AbortSignal): number {
  return signal.reason === 'SIGINT' ? EXIT.interrupted : EXIT.done;
}
