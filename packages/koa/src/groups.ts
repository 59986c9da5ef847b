// koa-compose and koa-mount keep their middleware in a closure, and offer no hook. V8's inspector
// can read a closure. It is used in this thread only, once for each group, and opens no port.
import type { Runtime } from 'node:inspector';

/** Text from the functions that these two libraries return. Minifiers keep it. */
const GROUP_SOURCE = /next\(\) called multiple times|leave %s -> %s/;
const HOLDER = 'reqsight.koa.closure';

export function isGroup(value: unknown): boolean {
  return typeof value === 'function' && GROUP_SOURCE.test(Function.prototype.toString.call(value));
}

/** The objects and functions in the innermost closure of `fn`. */
function closureOf(fn: unknown): unknown[] {
  const session = new (process.getBuiltinModule('node:inspector').Session)();
  // A session in the same thread answers synchronously.
  const post = <Result>(method: string, params: object): Result => {
    let answer: unknown;
    session.post(`Runtime.${method}`, params, (_error, result) => {
      answer = result;
    });
    return answer as Result;
  };
  const read = (object?: Runtime.RemoteObject): Runtime.GetPropertiesReturnType =>
    post('getProperties', { objectId: object?.objectId, ownProperties: true });
  const values = [fn];
  const expression = `globalThis['${HOLDER}']`;
  session.connect();
  Reflect.set(globalThis, HOLDER, values);
  try {
    const { result } = post<Runtime.EvaluateReturnType>('evaluate', {
      expression: `${expression}.pop()`,
    });
    const scopes = read(result).internalProperties?.find(({ name }) => name === '[[Scopes]]');
    for (const { value } of read(read(scopes?.value).result[0]?.value).result) {
      const functionDeclaration = `function () { ${expression}.push(this); }`;
      if (value?.objectId)
        post('callFunctionOn', { objectId: value.objectId, functionDeclaration });
    }
    return values;
  } finally {
    Reflect.deleteProperty(globalThis, HOLDER);
    session.disconnect();
  }
}

/** The lists of middleware that a group runs. Throws if this process has no inspector. */
export function stacksOf(group: unknown): object[][] {
  return closureOf(group).flatMap((value): object[][] => {
    if (isGroup(value) && value !== group) return stacksOf(value);
    const isStack = Array.isArray(value) && value.every((entry) => typeof entry === 'function');
    return isStack ? [value] : [];
  });
}
