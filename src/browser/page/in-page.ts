// These functions are sent to the page as text, so each may use only its argument and the page's globals.
import type { Resource } from '../driver.js';

declare const document: {
  readyState: string;
  title: string;
  head: { append(element: object): void };
  createElement(tag: string): object;
  body: { textContent: string; style: { cssText: string } };
};
declare const screen: { availWidth: number; availHeight: number };
declare const chrome: { benchmarking?: { closeConnections(): void } };
declare function addEventListener(event: 'load', listener: () => void): void;
declare class WebSocket {
  constructor(url: string);
  onopen: () => void;
  onmessage: (event: { data: unknown }) => void;
  onclose: () => void;
  send(text: string): void;
  close(): void;
}
declare class RTCPeerConnection {
  constructor(configuration: { iceServers: { urls: string }[] });
  onicecandidate: (event: { candidate: { candidate: string } | null }) => void;
  localDescription: { sdp: string } | null;
  createDataChannel(label: string): unknown;
  setLocalDescription(): Promise<void>;
  close(): void;
}

/** Waits until the page has loaded, and gives its time zone. */
export async function readZone(): Promise<{ timezone: string; utcOffsetMinutes: number }> {
  if (document.readyState !== 'complete') await new Promise<void>((resolve) => addEventListener('load', resolve));
  return {
    timezone: Intl.DateTimeFormat().resolvedOptions().timeZone,
    utcOffsetMinutes: 0 - new Date().getTimezoneOffset(),
  };
}

/** Writes these lines on the page as text, with the local time below them. */
export function show(lines: string[]): void {
  document.body.style.cssText = 'font: 16px/1.5 sans-serif; white-space: pre-wrap; overflow-wrap: anywhere';
  document.body.textContent = [...lines, `Local time: ${new Date().toTimeString()}`].join('\n');
}

export function setTitle(title: string): void {
  document.title = title;
}

export function readScreen(): { width: number; height: number } {
  return { width: screen.availWidth, height: screen.availHeight };
}

/** Refers to the URL as a real page would, so that Chrome sends the headers that go with its type. */
export function request({ resource, url }: { resource: Exclude<Resource, 'document'>; url: string }): Promise<unknown> {
  return new Promise((resolve) => {
    const done = () => resolve(null);
    const add = (tag: string, attributes: object) =>
      document.head.append(Object.assign(document.createElement(tag), { onload: done, onerror: done }, attributes));
    if (resource === 'reply') fetch(url).then(done, done);
    else if (resource === 'style') add('link', { rel: 'stylesheet', href: url });
    else add(resource === 'image' ? 'img' : 'script', { src: url });
  });
}

/** Sends a word through a WebSocket. It waits for the close too, so that the proxy is free for the next request. */
export function echo({ url, waitMs }: { url: string; waitMs: number }): Promise<{ echoed: boolean; closed: boolean }> {
  return new Promise((resolve) => {
    const socket = new WebSocket(url);
    const word = String(Math.random());
    let echoed = false;
    socket.onopen = () => socket.send(word);
    socket.onmessage = ({ data }) => {
      echoed ||= data === word;
      socket.close();
    };
    socket.onclose = () => resolve({ echoed, closed: true });
    setTimeout(() => {
      resolve({ echoed, closed: false });
      socket.close();
    }, waitMs);
  });
}

/** Closes the idle connections of this browser context. Chrome offers this with `--enable-net-benchmarking`. */
export function closeConnections(): void {
  chrome.benchmarking?.closeConnections();
}

/** Every candidate and SDP line that WebRTC offers, up to the STUN server's first answer. */
export async function gather({ server, waitMs }: { server: string; waitMs: number }): Promise<string[]> {
  const connection = new RTCPeerConnection({ iceServers: [{ urls: `stun:${server}` }] });
  const lines: string[] = [];
  await new Promise((resolve, reject) => {
    connection.onicecandidate = ({ candidate }) => {
      if (candidate) lines.push(candidate.candidate);
      if (!candidate || candidate.candidate.includes(' typ srflx')) resolve(undefined);
    };
    connection.createDataChannel('');
    connection.setLocalDescription().then(() => setTimeout(resolve, waitMs), reject);
  });
  lines.push(...(connection.localDescription?.sdp.split('\r\n') ?? []));
  connection.close();
  return lines;
}
