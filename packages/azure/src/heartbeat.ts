// The metric by which the official SDKs show that a process is alive. Some of them add what the
// machine's metadata service says, which we never ask.
import { performance } from 'node:perf_hooks';
import type { Properties } from '@reqsight/telemetry';

const INTERVAL_MS = 15 * 60_000;
/** Timers can fire slightly early, which must not put a heartbeat off by a whole interval. */
const TOLERANCE_MS = 1000;

const APP_SERVICE_VARIABLES = {
  appSrv_SiteName: 'WEBSITE_SITE_NAME',
  appSrv_wsStamp: 'WEBSITE_HOME_STAMPNAME',
  appSrv_wsHost: 'WEBSITE_HOSTNAME',
  appSrv_wsOwner: 'WEBSITE_OWNER_NAME',
  appSrv_ResourceGroup: 'WEBSITE_RESOURCE_GROUP',
  appSrv_SlotName: 'WEBSITE_SLOT_NAME',
};

/** A new value shows that the process has restarted. */
let processSessionId: string | undefined;

export class Heartbeat {
  private lastAt = performance.now();

  constructor(private readonly sdkVersion: string) {}

  /** The properties of the next heartbeat, if it is due. */
  takeIfDue(): Properties | undefined {
    const now = performance.now();
    if (now - this.lastAt < INTERVAL_MS - TOLERANCE_MS) return undefined;
    this.lastAt = now;
    const os = process.getBuiltinModule('node:os');
    processSessionId ??= process.getBuiltinModule('node:crypto').randomBytes(16).toString('hex');
    const properties: Properties = {
      sdkVersion: this.sdkVersion,
      osType: os.type(),
      osVersion: os.release(),
      processSessionId,
    };
    for (const [property, variable] of Object.entries(APP_SERVICE_VARIABLES)) {
      const value = process.env[variable];
      if (value) properties[property] = value;
    }
    return properties;
  }
}
