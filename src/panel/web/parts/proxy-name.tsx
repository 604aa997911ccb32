import type { Item } from '../../shapes.js';
import { addressOf, shortLogin } from '../lib/logins.js';

/** A proxy in a table, `among` the table's others. */
export function ProxyName({ item, among }: { item: Item; among: readonly Item[] }) {
  const { text, tellsApart } = shortLogin(item, among);
  return (
    <span class="proxy-name" title={item.proxy}>
      <span class={tellsApart ? 'muted' : 'login muted'}>{text}</span>
      <wbr />
      {addressOf(item)}
    </span>
  );
}
