// The client's side of an RFB handshake (RFC 6143), so that the VNC password never leaves the server.
import { createCipheriv } from 'node:crypto';
import net from 'node:net';
import { formatEndpoint, type Endpoint } from '../../common/endpoint.js';
import { codeOf, messageOf } from '../../common/errors.js';
import { Bytes } from './bytes.js';

export const RFB_VERSION = 'RFB 003.008\n';
export const SECURITY = { none: 1, password: 2 };
const HANDSHAKE_MS = 10_000;

/** A socket that is ready for ClientInit. Rejects with a message for the user. */
export async function loginToVnc(server: Endpoint, password: string | undefined): Promise<net.Socket> {
  const { socket, bytes } = dial(server);
  try {
    if (!/^RFB 00(3\.00[89]|3\.889|[45]\.\d+)\n$/.test((await bytes.take(12)).toString())) {
      throw new Error('it does not speak RFB 3.8');
    }
    socket.write(RFB_VERSION);
    const offered = await bytes.take((await bytes.take(1)).readUInt8());
    if (offered.includes(SECURITY.none)) socket.write(Buffer.of(SECURITY.none));
    else if (!offered.includes(SECURITY.password)) throw new Error('it offers no login by password');
    else if (password === undefined) throw new Error('it needs a password: pass --vnc-password');
    else {
      socket.write(Buffer.of(SECURITY.password));
      socket.write(answerTo(await bytes.take(16), password));
    }
    if ((await bytes.take(4)).readUInt32BE() !== 0) throw new Error('it refused the password: pass --vnc-password');
    return socket.setTimeout(0).removeAllListeners('data').pause();
  } catch (error) {
    socket.destroy();
    throw new Error(`VNC at ${formatEndpoint(server)}: ${codeOf(error) ?? messageOf(error)}`, { cause: error });
  }
}

export async function vncAnswers(server: Endpoint): Promise<boolean> {
  const { socket, bytes } = dial(server);
  const greeting = await bytes.take(4).catch(() => '');
  socket.destroy();
  return greeting.toString() === 'RFB ';
}

function dial(server: Endpoint): { socket: net.Socket; bytes: Bytes } {
  const bytes = new Bytes();
  const socket = net.connect({ ...server, noDelay: true, timeout: HANDSHAKE_MS });
  socket.on('data', (chunk) => bytes.add(chunk));
  socket.on('timeout', () => socket.destroy(new Error('no answer')));
  socket.on('error', (error) => bytes.end(error));
  socket.on('close', () => bytes.end(new Error('it closed the connection')));
  return { socket, bytes };
}

/** DES under the first eight bytes of the password, each with its bits reversed. */
function answerTo(challenge: Buffer, password: string): Buffer {
  const key = Buffer.alloc(8);
  Buffer.from(password).copy(key);
  const reversed = key.map((byte) => parseInt(byte.toString(2).padStart(8, '0').split('').reverse().join(''), 2));
  // OpenSSL 3 has no plain DES, but triple DES with one key three times is the same.
  return createCipheriv('des-ede3', Buffer.concat([reversed, reversed, reversed]), null).update(challenge);
}
