import { later, pass, stop, type Stage } from '../bus/stage.js';
import { storedRecord } from '../probe/stored.js';
import { proxyUrl } from '../proxy/proxy.js';
import { blankResult, usableProxy, type Result } from '../result/result.js';
import { decide } from '../verdict/decide.js';
import { socketObserver, type SocketOptions } from './observe-sockets.js';

/** Finds whether a proxy carries requests unchanged, in which protocols, and what it reveals. */
export function curlStage(options: SocketOptions): Stage<Result> {
  const observe = socketObserver(options);

  return async (proxy, job) => {
    const record = await observe(proxy, job);
    if (!record) return later();

    const { rule, fields } = decide(record);
    record.rule = rule;
    // A payload may come with the findings of an earlier check. None of them outlives this one.
    const result = {
      ...blankResult(proxy),
      ...fields,
      stage: 'curl',
      checkedAt: new Date().toISOString(),
      record: storedRecord(record),
    };
    if (result.protocols.length > 0) result.proxy = proxyUrl(usableProxy(result));
    return result.status === 'ok' ? pass(result) : stop(result);
  };
}
