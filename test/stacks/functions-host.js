// No Azure Functions host runs in the tests. This stands in for its worker, which provides the
// module `@azure/functions-core`, loads the app, and calls the package's own programming model.

/** Source of a CommonJS module. It must load before `@azure/functions` does. */
export const HOST = `
  const Module = require('node:module');
  const hooks = { appStart: [], appTerminate: [], preInvocation: [], postInvocation: [], log: [] };
  const functions = new Map();
  const lines = [];
  let model;
  const core = {
    log() {},
    setProgrammingModel: (given) => { model = given; },
    registerHook: (name, hook) => { hooks[name].push(hook); },
    registerFunction: (metadata, callback) => { functions.set(metadata.name, { metadata, callback }); },
  };
  const { require: load } = Module.prototype;
  Module.prototype.require = function (id) {
    return id === '@azure/functions-core' ? core : load.call(this, id);
  };
  async function run(name, context) {
    for (const hook of hooks[name]) await hook(context);
  }

  exports.lines = lines;
  exports.terminate = () => run('appTerminate', {});
  exports.start = async () => {
    await run('appStart', {});
    return (await model.getCapabilities?.({})) ?? {};
  };

  /** Resolves with the response for the host, or with the error. */
  exports.invoke = async (name, { id = 'run', traceParent = '', data }) => {
    const { metadata, callback } = functions.get(name);
    const [trigger] = Object.keys(metadata.bindings);
    const request = { inputData: [{ name: trigger, data }], traceContext: { traceParent }, triggerMetadata: {} };
    const invocation = model.getInvocationModel({
      invocationId: id,
      metadata,
      request,
      state: 'postInvocationHooks',
      log(level, category, message) {
        const line = { level, category, message, invocationContext };
        for (const hook of hooks.log) hook(line);
        lines.push(line.message);
      },
    });
    const { context: invocationContext, inputs } = await invocation.getArguments();
    const before = { invocationContext, inputs, hookData: {}, functionCallback: callback };
    await run('preInvocation', before);
    const after = { invocationContext, inputs, hookData: before.hookData, result: null, error: null };
    try {
      after.result = await invocation.invokeFunction(invocationContext, inputs, before.functionCallback);
    } catch (error) {
      after.error = error;
    }
    await run('postInvocation', after);
    return after.error ?? invocation.getResponse(invocationContext, after.result);
  };
`;
