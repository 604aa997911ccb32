// Seals a stored payload or Result. Its password moves into `_sealed`, which opens only with the same host and port.
import { LongInteger, parseJson, writeJson } from './long-integers.js';
import { currentSecret, SecretError } from './secret.js';

type Fields = Readonly<Record<string, unknown>>;

/** Queries and counts read these without the secret. */
const NEVER_SEALED = ['scheme', 'host', 'port', 'user', 'status', 'reason', 'label', 'sentTo'];
/** A shorter password may appear in other fields by chance, so it is not searched for. */
const MIN_TELLING_LENGTH = 6;

export function isSealed(fields: object): boolean {
  return '_sealed' in fields && typeof fields._sealed === 'string';
}

/** The same object if there is no secret, or no password in it. */
export function sealLogin(fields: object): object {
  const secret = currentSecret();
  const names = secret && !isSealed(fields) ? namesWithPassword(fields as Fields) : [];
  if (!secret || names.length === 0) return fields;
  const entries = Object.entries(fields);
  const hidden = writeJson(Object.fromEntries(entries.filter(([name]) => names.includes(name))));
  const shown = entries.map(([name, value]): [string, unknown] => [
    name,
    names.includes(name) ? (name === 'pass' ? '***' : null) : value,
  ]);
  return { ...Object.fromEntries(shown), _sealed: secret.seal(hidden, contextOf(fields as Fields)) };
}

/** Null if it was changed since it was sealed. Throws a SecretError, which names it as `what`, without the right secret. */
export function openLogin({ _sealed: sealed, ...fields }: Fields, what: string): Fields | null {
  const secret = currentSecret();
  if (!secret?.hasSealed(String(sealed))) throw new SecretError(what);
  const hidden = secret.open(String(sealed), contextOf(fields));
  return hidden === null ? null : { ...fields, ...(parseJson(hidden, (digits) => new LongInteger(digits)) as object) };
}

/** Another program's payload may repeat the password in a field of its own. */
function namesWithPassword(fields: Fields): string[] {
  const { pass = null, proxy } = fields;
  if (pass === null) return typeof proxy === 'string' && proxy.includes('@') ? ['proxy'] : [];
  const text = typeof pass === 'string' ? pass : writeJson({ pass }).slice('{"pass":'.length, -1);
  const spellings =
    text.length < MIN_TELLING_LENGTH
      ? []
      : [JSON.stringify(text).slice(1, -1), encodeURIComponent(Buffer.from(text).toString())];
  const holdsIt = (name: string) => {
    const written = writeJson([fields[name]]);
    return spellings.some((spelling) => written.includes(spelling));
  };
  return Object.keys(fields).filter(
    (name) => name === 'pass' || name === 'proxy' || (!NEVER_SEALED.includes(name) && holdsIt(name)),
  );
}

/**
 * The seal is tied to the host and port, so that whoever can write to the queue cannot redirect a login to their own
 * host.
 */
function contextOf({ host, port }: Fields): string {
  return writeJson([host ?? null, port ?? null]);
}
