import type { Log } from '../common/log.js';
import type { Terminal } from '../output/terminal.js';

/** For a long-running command: plain lines on a terminal, otherwise JSON. Both go to stderr. */
export async function serviceLog(name: string, terminal: Terminal): Promise<Log> {
  if (process.stderr.isTTY) return terminalLog(terminal);
  const { default: pino } = await import('pino');
  const log: Log = pino({ name }, process.stderr);
  return log;
}

export function terminalLog(terminal: Terminal): Log {
  return {
    info: (_facts, message) => terminal.say(message),
    warn: (_facts, message) => terminal.say(message, 'yellow'),
    error: (_facts, message) => terminal.say(message, 'red'),
  };
}
