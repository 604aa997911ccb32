// Without `--`, npm keeps the flags of `npm start` for itself. Losing one could dial what the user meant to leave alone.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

/** Flags that are meant for npm. */
const NPMS_OWN = /^--(silent|quiet|verbose|loglevel|prefix|(no-)?(color|progress|update-notifier)|foreground-scripts)$/;

/** The flags that the user gave and that did not reach us. */
export function swallowedFlags() {
  const words = process.env.npm_lifecycle_event === 'start' ? npmArguments() : null;
  if (!words) return flagsInVariables();
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  const flags = words.slice(0, end).flatMap((word) => /^--?[a-z][\w-]*/i.exec(word) ?? []);
  return flags.filter((flag) => !NPMS_OWN.test(flag)).map((flag) => (flag === '--force' ? '-f' : flag));
}

/** npm hides its command line, but writes it into the log that it has open. Null where that cannot be read. */
function npmArguments() {
  try {
    // npm starts us through a shell, which may or may not stay in between.
    const grandparent = /^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${process.ppid}/status`, 'utf8'))[1];
    const log = openLogOf(process.ppid) ?? openLogOf(grandparent);
    const line = /^\d+ verbose argv (.*)$/m.exec(readFileSync(log, 'utf8'))[1];
    return line.match(/"(?:[^"\\]|\\.)*"/g).map((word) => JSON.parse(word));
  } catch {
    return null;
  }
}

function openLogOf(pid) {
  const files = readdirSync(`/proc/${pid}/fd`).map((fd) => readlinkSync(`/proc/${pid}/fd/${fd}`));
  return files.find((file) => file.endsWith('-debug-0.log'));
}

/** npm passes on most flags as variables, though not one that restates a default of its own, such as --save. */
function flagsInVariables() {
  // The reference lists every flag, and is there before anything is built.
  const ours = new Set(readFileSync(new URL('../docs/reference.md', import.meta.url), 'utf8').match(/--[a-z][a-z-]+/g));
  return [...ours, '--force']
    .filter((flag) => {
      const value = process.env[`npm_config_${flag.slice(2).replaceAll('-', '_')}`];
      // npm always names a cache of its own.
      return flag === '--cache' ? /:\d+$/.test(value) : value;
    })
    .map((flag) => (flag === '--force' ? '-f' : flag));
}
