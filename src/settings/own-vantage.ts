import { hostname } from 'node:os';
import { UsageError } from '../common/errors.js';
import type { Settings } from './schema.js';

/** Where this process checks from. */
export function ownVantage({ vantage: [given, ...others] = [] }: Pick<Settings, 'vantage'>): string {
  if (others.length > 0) throw new UsageError('a worker is at one vantage: give --vantage one name');
  const name = hostname()
    .toLowerCase()
    .replace(/[^\w.-]/g, '-')
    .replace(/^[_.-]+/, '');
  return given ?? (name.slice(0, 64) || 'unnamed');
}
