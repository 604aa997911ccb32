import net from 'node:net';
import tls, { type SecureContext } from 'node:tls';
import { TLS_GROUPS } from '../common/tls-groups.js';
import { reachOf } from '../proxy/addresses.js';
import { Resolver, type Lookup } from './resolver.js';

/** Starts a TCP connection to an address, as `net.connect` does. */
export type Dial = (port: number, address: string) => net.Socket;

export interface NetworkOptions {
  /** Certificates to trust beside the usual ones, in PEM. */
  ca?: string;
  allowPrivate?: boolean;
  dial?: Dial;
  lookup?: Lookup;
}

/** Why a host has no address that may be dialled. `address` is its first, or null if the name does not exist. */
export interface Barred {
  host: string;
  address: string | null;
}

/** Errors that mean we ran out of file descriptors, ports or buffers. */
export const OUT_OF_SOCKETS = ['EMFILE', 'ENFILE', 'ENOBUFS', 'ENOMEM', 'EADDRINUSE', 'EADDRNOTAVAIL', 'EAGAIN'];

/** What every connection shares: the way to dial, the resolver, the address guard and the trusted certificates. */
export class Network {
  allowPrivate: boolean;
  readonly resolver: Resolver;
  readonly dial: Dial;
  readonly #ca: string[] | undefined;
  #tls: SecureContext | undefined;
  #anyTls: SecureContext | undefined;

  constructor({ ca, allowPrivate = false, dial = dialTcp, lookup }: NetworkOptions = {}) {
    this.allowPrivate = allowPrivate;
    this.resolver = new Resolver(lookup);
    this.dial = dial;
    this.#ca = ca ? [...tls.rootCertificates, ca] : undefined;
  }

  /** One context serves all connections: building it costs more than a handshake. */
  get tls(): SecureContext {
    return (this.#tls ??= tls.createSecureContext({ ca: this.#ca, ecdhCurve: TLS_GROUPS }));
  }

  /** Takes old versions and weak ciphers too, to get a look at the certificate of whoever offers only those. */
  get anyTls(): SecureContext {
    return (this.#anyTls ??= tls.createSecureContext({
      ca: this.#ca,
      minVersion: 'TLSv1',
      ciphers: 'ALL:@SECLEVEL=0',
    }));
  }

  /** Those of a host's addresses that may be dialled, or why there are none. Only these are dialled, never the name. */
  guard(host: string, addresses: readonly string[], allowPrivate = this.allowPrivate): string[] | Barred {
    const allowed = addresses.filter((address) =>
      allowPrivate ? reachOf(address) !== 'never' : reachOf(address) === 'public',
    );
    return allowed.length > 0 ? allowed : { host, address: addresses[0] ?? null };
  }
}

export function describeBarred({ host, address }: Barred): string {
  if (address === null) return `the name ${host} does not exist`;
  const subject = address === host ? host : `${host} resolves to ${address}, which`;
  return reachOf(address) === 'never'
    ? `${subject} is link-local, multicast or unspecified, and is never dialled`
    : `${subject} is private: pass --allow-private to dial it`;
}

function dialTcp(port: number, host: string): net.Socket {
  return new net.Socket().connect(port, host);
}
