import { later, pass, stop, type Stage } from '../bus/stage.js';
import { proxyUrl } from '../proxy/proxy.js';
import { blankResult, usableProxy, type Result } from '../result/result.js';
import type { SocketRunner } from '../runner/socket-runner.js';
import { decide } from '../verdict/decide.js';
import { storedRecord } from '../verdict/store.js';

/** Finds whether a proxy carries requests unchanged, in which protocols, and what it reveals. */
export function curlStage(check: SocketRunner, vantage: string | null = null): Stage<Result> {
  return async (proxy, job) => {
    const record = await check(proxy, job);
    if (!record) return later();

    const decision = decide(record);
    // A payload may come with the findings of an earlier check. None of them outlives this one.
    const result = {
      ...blankResult(proxy),
      ...decision.fields,
      stage: 'curl',
      vantage,
      checkedAt: new Date().toISOString(),
      record: storedRecord(record, decision, decide),
    };
    if (result.protocols.length > 0) result.proxy = proxyUrl(usableProxy(result));
    return result.status === 'ok' ? pass(result) : stop(result);
  };
}
