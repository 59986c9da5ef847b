import { isOwnDestination } from '@reqsight/console';
import type { Integration, Library } from '@reqsight/sdk';
import type { DestinationStream } from 'pino';
import { addTelemetry, type Options, trackingOf } from './hooks.ts';

const SYMBOLS = [
  'asJsonSym',
  'errorKeySym',
  'hooksSym',
  'levelCompSym',
  'messageKeySym',
  'mixinSym',
  'nestedKeySym',
  'setLevelSym',
  'streamSym',
  'useOnlyCustomLevelsSym',
] as const;
type Symbols = Record<(typeof SYMBOLS)[number], symbol>;

/** A logger keeps each of its options under a symbol. */
type Instance = Record<symbol, unknown> & { bindings(): { name?: string } };

interface Pino {
  (options: Options, stream: DestinationStream): Instance;
  readonly symbols: Symbols;
}

function optionsOf(logger: Instance, symbols: Symbols): Options {
  const isEnabledAt = logger[symbols.levelCompSym] as (level: number, least: number) => boolean;
  return {
    name: logger.bindings().name,
    mixin: logger[symbols.mixinSym],
    hooks: logger[symbols.hooksSym],
    messageKey: logger[symbols.messageKeySym],
    errorKey: logger[symbols.errorKeySym],
    nestedKey: logger[symbols.nestedKeySym],
    useOnlyCustomLevels: logger[symbols.useOnlyCustomLevelsSym],
    levelComparison: isEnabledAt(50, 30) ? 'ASC' : 'DESC',
  } as Options;
}

/** Patches the loggers' prototype and not `pino()`, so the form of the import does not matter. */
function attach(pino: Pino, { patcher, isEnabled }: Library): void {
  const { symbols } = pino;
  const missing = SYMBOLS.find((name) => symbols[name] === undefined);
  if (missing) {
    patcher.reportMissing(`symbols.${missing}`);
    return;
  }
  const hooksOf = (logger: Instance) => logger[symbols.hooksSym] as NonNullable<Options['hooks']>;
  const sample = pino({ timestamp: false }, { write() {} });
  const prototype = Object.getPrototypeOf(Object.getPrototypeOf(sample));

  // Setting the level is the last step of pino(), and the one that reads the hooks.
  patcher.wrap<Instance>(prototype, symbols.setLevelSym, (args, proceed, logger) => {
    const isRoot = Object.hasOwn(logger, symbols.hooksSym);
    const isNew = isRoot && !trackingOf({ hooks: hooksOf(logger) });
    if (isNew && !isOwnDestination(logger[symbols.streamSym])) {
      const { mixin, hooks } = addTelemetry(optionsOf(logger, symbols), { isEnabled });
      logger[symbols.mixinSym] = mixin;
      logger[symbols.hooksSym] = hooks;
    }
    return proceed(args);
  });

  if ('streamWrite' in hooksOf(sample)) return;
  // The first releases of pino 9 lack this hook, so we call it.
  patcher.wrap<Instance>(prototype, symbols.asJsonSym, (args, proceed, logger) => {
    const line = proceed(args) as string;
    const hooks = hooksOf(logger);
    if (trackingOf({ hooks })) hooks.streamWrite?.(line);
    return line;
  });
}

export const pinoIntegration: Integration = {
  name: 'pino',
  oldest: '9.0.0',
  setup: "pino(withTelemetry()), from 'reqsight/pino'",
  commonjs: { 'pino.js': attach },
};
