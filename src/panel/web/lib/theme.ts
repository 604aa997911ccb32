const KEY = 'proxybus-theme';

export const THEME_CHANGE = 'theme-change';

/** Follows the system until the user chooses. */
export function applyTheme(): void {
  const system = matchMedia('(prefers-color-scheme: dark)');
  system.onchange = () => show(chosen() ?? (system.matches ? 'dark' : 'light'));
  system.dispatchEvent(new Event('change'));
}

export function toggleTheme(): void {
  const theme = document.documentElement.dataset.theme === 'dark' ? 'light' : 'dark';
  show(theme);
  try {
    localStorage.setItem(KEY, theme);
  } catch {
    // With storage switched off, the choice lasts until the page is loaded again.
  }
}

function chosen(): string | null {
  try {
    return localStorage.getItem(KEY);
  } catch {
    return null;
  }
}

function show(theme: string): void {
  document.documentElement.dataset.theme = theme;
  dispatchEvent(new Event(THEME_CHANGE));
}
