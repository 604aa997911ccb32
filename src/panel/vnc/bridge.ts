import { readFile } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import type { WebSocket } from '@fastify/websocket';
import { messageOf } from '../../common/errors.js';
import type { Settings } from '../../settings/schema.js';
import { Bytes } from './bytes.js';
import { loginToVnc, RFB_VERSION, SECURITY } from './rfb-handshake.js';

interface Message {
  /** Bytes after the type, and from those, how many more follow. */
  head: number;
  tail?: (head: Buffer) => number;
  /** It only says how the picture is to be sent. */
  harmless?: true;
}

/** What a viewer may send, by type. After a message of unknown length the rest cannot be read, so it ends the link. */
const MESSAGES: Partial<Record<number, Message>> = {
  0: { head: 19, harmless: true }, // SetPixelFormat
  2: { head: 3, tail: (head) => 4 * head.readUInt16BE(1), harmless: true }, // SetEncodings
  3: { head: 9, harmless: true }, // FramebufferUpdateRequest
  4: { head: 7 }, // KeyEvent
  5: { head: 5 }, // PointerEvent
  6: { head: 7, tail: (head) => Math.abs(head.readInt32BE(3)) }, // ClientCutText
  150: { head: 9, harmless: true }, // EnableContinuousUpdates
  248: { head: 8, tail: (head) => head.readUInt8(7), harmless: true }, // ClientFence
  250: { head: 3 }, // xvp, which powers a machine off
  251: { head: 7, tail: (head) => 16 * head.readUInt8(5) }, // SetDesktopSize
  255: { head: 11 }, // QEMU's key event
};

const SHARED = 1;
const CLOSE_WITH_REASON = 4000;
const MAX_REASON_BYTES = 120;

/** Joins a viewer to the VNC server. Without `control`, its keys, clicks and clipboard end here. Never rejects. */
export async function bridgeVnc(viewer: WebSocket, settings: Settings, control: boolean): Promise<void> {
  const bytes = new Bytes();
  viewer.on('message', (data) => bytes.add(data as Buffer));
  viewer.on('close', () => bytes.end(new Error('the viewer left')));
  let server: Socket | undefined;
  try {
    if (!settings.vnc) throw new Error('no VNC server was named: pass --vnc');
    const socket = (server = await loginToVnc(settings.vnc, settings.vncPassword ?? (await keptPassword(settings))));
    socket.on('close', () => bytes.end(new Error('the VNC server closed the connection')));
    await greet(viewer, bytes);

    // Always shared: a viewer that asks to be alone would throw the others out.
    socket.write(Buffer.of(SHARED));
    socket.on('data', (chunk) => {
      socket.pause();
      viewer.send(chunk, () => socket.resume());
    });
    socket.resume();
    for (;;) {
      socket.write(await (control ? bytes.takeAll() : nextHarmless(bytes)));
      if (socket.writableLength > socket.writableHighWaterMark * 256) throw new Error('the VNC server has stalled');
    }
  } catch (error) {
    viewer.close(
      CLOSE_WITH_REASON,
      messageOf(error)
        .replace(/[^ -~]/g, '?')
        .slice(0, MAX_REASON_BYTES),
    );
  } finally {
    server?.destroy();
  }
}

/** The server's side of a handshake with no login, up to the viewer's ClientInit. */
async function greet(viewer: WebSocket, bytes: Bytes): Promise<void> {
  viewer.send(Buffer.from(RFB_VERSION));
  if ((await bytes.take(12)).toString() !== RFB_VERSION) throw new Error('the viewer must speak RFB 3.8');
  viewer.send(Buffer.of(1, SECURITY.none));
  await bytes.take(1);
  viewer.send(Buffer.alloc(4));
  await bytes.take(1);
}

async function nextHarmless(bytes: Bytes): Promise<Buffer> {
  for (;;) {
    const type = await bytes.take(1);
    const kind = MESSAGES[type.readUInt8()];
    if (!kind) throw new Error(`a viewer may not send messages of type ${type.readUInt8()}`);
    const head = await bytes.take(kind.head);
    const tail = await bytes.take(kind.tail?.(head) ?? 0);
    if (kind.harmless) return Buffer.concat([type, head, tail]);
  }
}

/** Read for each viewer, since `up` may have started after the panel. */
function keptPassword({ data }: Settings): Promise<string | undefined> {
  return readFile(join(data, 'vnc-password'), 'utf8').then(
    (text) => text.replace(/\r?\n$/, ''),
    () => undefined,
  );
}
