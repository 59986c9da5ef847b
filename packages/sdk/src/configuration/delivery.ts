import {
  DELIVERY_MODES,
  type DeliveryOptions,
  type DeliverySettings,
  withDefaults,
} from '@reqsight/delivery';
import type { Diagnostics } from '@reqsight/telemetry';
import { fromEnvironment } from './environment.ts';

function modeFromEnvironment(diagnostics: Diagnostics): DeliveryOptions['mode'] {
  const stated = fromEnvironment('REQSIGHT_DELIVERY_MODE');
  const spelling = stated?.value.toLowerCase().replace(/[_ ]/g, '-');
  const mode = DELIVERY_MODES.find((name) => name === spelling);
  if (stated && !mode) {
    const message = `${stated.source} is ${JSON.stringify(stated.value)}, so the default applies. Set it to one of ${DELIVERY_MODES.join(', ')}.`;
    diagnostics.warn('delivery-mode', message);
  }
  return mode;
}

export function resolveDelivery(
  options: DeliveryOptions | undefined,
  diagnostics: Diagnostics,
): DeliverySettings {
  return withDefaults({
    ...options,
    mode: options?.mode ?? modeFromEnvironment(diagnostics),
    spoolFolder: options?.spoolFolder ?? fromEnvironment('REQSIGHT_SPOOL_FOLDER')?.value,
  });
}
