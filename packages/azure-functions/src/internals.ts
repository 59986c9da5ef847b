// The parts of @azure/functions 4 that we use.

export type Handler = (...args: unknown[]) => unknown;

export interface InvocationContext {
  readonly invocationId: string;
  readonly functionName: string;
  readonly traceContext?: { readonly traceParent?: string; readonly traceState?: string };
  readonly options?: { readonly trigger?: { readonly type?: string } };
}

export interface PreInvocationContext {
  readonly invocationContext: InvocationContext;
  readonly inputs: readonly unknown[];
  functionHandler: Handler;
}

export interface PostInvocationContext {
  readonly invocationContext: InvocationContext;
  readonly result: unknown;
  /** It is `null` if the handler did not throw. */
  readonly error: unknown;
}

export interface LogHookContext {
  readonly category: string;
  readonly level: string;
  readonly message: string;
}

export interface App {
  readonly hook: {
    appStart(hook: () => void): unknown;
    appTerminate(hook: () => Promise<void>): unknown;
    preInvocation(hook: (context: PreInvocationContext) => void): unknown;
    postInvocation(hook: (context: PostInvocationContext) => Promise<void>): unknown;
    /** From 4.5 on, as are the capabilities of `setup()`. */
    log?(hook: (context: LogHookContext) => void): unknown;
  };
  setup?(options: { capabilities: Record<string, boolean> }): void;
}
