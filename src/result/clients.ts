/** The programs whose configuration can be exported. Each name is a value of `--format`. */
export const CLIENTS = ['clash', 'sing-box', 'proxychains', 'pac', 'squid'] as const;
export type Client = (typeof CLIENTS)[number];

export function isClient(format: string): format is Client {
  return CLIENTS.some((client) => client === format);
}
