export const EXIT = { done: 0, failed: 1, usage: 2, unmet: 3, interrupted: 130 } as const;

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/**
 * Aborts at the first Ctrl-C, SIGTERM or hang-up, so that the command can wind down. The second exits at once.
 * The abort reason is the signal's name.
 */
export function interruptSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of STOP_SIGNALS) {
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

/** Whether an error was caused only by `interruptSignal()` aborting. */
export function isInterruption(error: unknown): boolean {
  const reason = error instanceof Error && error.name === 'AbortError' ? error.cause : error;
  return STOP_SIGNALS.some((name) => name === reason);
}
