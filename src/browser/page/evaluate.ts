import type { CDPSession } from 'playwright-core';

/** Runs a function of in-page.ts in the page. Playwright's own way first loads a large script into each document. */
export async function evaluate<Argument, Value>(
  cdp: CDPSession,
  inPage: (argument: Argument) => Value | Promise<Value>,
  argument?: Argument,
): Promise<Value> {
  const expression = `(${inPage.toString()})(${JSON.stringify(argument ?? null)})`;
  const { result, exceptionDetails } = await cdp.send('Runtime.evaluate', {
    expression,
    awaitPromise: true,
    returnByValue: true,
  });
  if (exceptionDetails)
    throw new Error(`${inPage.name} failed in Chrome: ${result.description ?? exceptionDetails.text}`);
  return result.value as Value;
}
