import type { ComponentChildren } from 'preact';
import { sentence } from '../lib/format.js';

interface CardProps {
  title: string;
  class?: string;
  note?: ComponentChildren;
  actions?: ComponentChildren;
  children: ComponentChildren;
}

export function Card({ title, class: kind = '', note, actions, children }: CardProps) {
  return (
    <section class={`card ${kind}`} aria-label={title}>
      <header>
        <h2>{title}</h2>
        {note && <span class="muted">{note}</span>}
        {actions && <div class="actions">{actions}</div>}
      </header>
      {children}
    </section>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }) {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

/** A message of the server's, in which `this` is a command. */
export function Problem({ message }: { message: string }) {
  const parts = sentence(message).split('`');
  return (
    <p class="problem" role="alert">
      {parts.map((part, index) => (index % 2 === 1 ? <code>{part}</code> : part))}
    </p>
  );
}

/** `tone` is a status, or any other word for grey. */
export function Badge({ tone, children }: { tone: string; children?: ComponentChildren }) {
  return (
    <span class="badge" data-tone={tone}>
      {children ?? tone}
    </span>
  );
}

export function Toggle({ on, onChange, children }: { on: boolean; onChange: (on: boolean) => void; children: string }) {
  return (
    <button aria-pressed={on} onClick={() => onChange(!on)}>
      {children}
    </button>
  );
}

/** Pairs whose value is null are left out. */
export function Facts({ of }: { of: [name: string, value: ComponentChildren][] }) {
  return (
    <dl class="facts">
      {of
        .filter(([, value]) => value !== null && value !== undefined)
        .map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

export function Figure({ name, value, note }: { name: string; value: string; note?: string }) {
  return (
    <div class="figure">
      <span class="muted">{name}</span>
      <strong>{value}</strong>
      {note && <span class="muted">{note}</span>}
    </div>
  );
}

export function toneOf(outcome: string | null): string {
  if (outcome === 'pass') return 'ok';
  return outcome === 'error' || outcome === 'invalid' ? 'dead' : outcome === null ? 'unknown' : 'unsafe';
}
