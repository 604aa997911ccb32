/**
 * @typedef {object} Settings
 * @property {1} format
 * @property {string | null} timezone Null leaves Chrome's own zone.
 */

/**
 * Replacing `Date` in the page would miss `Intl` and Web Workers. The debugger's override holds for all three, for as
 * long as the page is open.
 * @param {Settings | undefined} given Without it, the settings that this extension was built with.
 * @param {string} targetId
 */
async function apply(given, targetId) {
  /** @type {Settings} */
  const { timezone } = given ?? (await (await fetch('settings.json')).json());
  if (timezone === null) return;
  await chrome.debugger.attach({ targetId }, '1.3');
  await chrome.debugger.sendCommand({ targetId }, 'Emulation.setTimezoneOverride', { timezoneId: timezone });
}

Object.assign(globalThis, { apply });
