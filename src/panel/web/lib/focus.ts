/**
 * An action often removes or disables the control that started it, and the keyboard would start again at the top of the
 * page. This hands the focus to the nearest element around that control. It returns the function that stops it.
 */
export function keepFocus(): () => void {
  let path: HTMLElement[] = [];
  const note = (event: FocusEvent) => {
    path = event.composedPath().filter((target) => target instanceof HTMLElement);
  };
  const isUsable = (element: HTMLElement) => element.isConnected && !element.matches(':disabled');
  const observer = new MutationObserver(() => {
    const [last] = path;
    if (!last || isUsable(last) || (document.activeElement !== document.body && document.activeElement !== last))
      return;
    const nearest = path.find(isUsable);
    if (nearest && nearest.tabIndex < 0) nearest.tabIndex = -1;
    nearest?.focus({ preventScroll: true });
  });
  addEventListener('focusin', note);
  observer.observe(document.body, { subtree: true, childList: true, attributeFilter: ['disabled'] });
  return () => {
    removeEventListener('focusin', note);
    observer.disconnect();
  };
}
