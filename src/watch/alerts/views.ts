// Each rule's state, as `alerts`, the API and the panel show it.
import type { Database } from '../../history/sqlite.js';
import type { AlertState, AlertView } from '../watch-shapes.js';
import { States } from '../states.js';
import { mutedUntil } from './mutes.js';
import { Outbox } from './outbox.js';

export function alertViews(db: Database): AlertView[] {
  const errors = new States(db, 'delivery').all();
  return [...new States(db, 'alert').all().values()].map((alert) => {
    const { group, expect, notify, format, failingSince, text, address } = alert;
    return {
      ...{ group, expect, state: stateOf(alert), failingSince, text, notify, format },
      mutedUntil: mutedUntil(db, group),
      undelivered: new Outbox(db).waitingFor(address).length,
      error: errors.get(address)?.error ?? null,
    };
  });
}

function stateOf({ trend, failingSince }: AlertState): AlertView['state'] {
  if (failingSince !== null) return trend === 'holds' ? 'recovering' : 'firing';
  return ({ holds: 'ok', fails: 'pending', open: 'unknown' } as const)[trend];
}
