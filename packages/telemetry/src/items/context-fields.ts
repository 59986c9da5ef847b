/**
 * Describes the user, device and service behind an item. A field on the item overrides the
 * operation's, which overrides the client's.
 */
export interface ContextFields {
  /** An anonymous id that stays with one person, such as the browser SDK's cookie. */
  userId?: string;
  /** The id that the user signed in with. */
  authenticatedUserId?: string;
  /** The account or tenant that the user belongs to. */
  accountId?: string;
  /** The id of the user's session. */
  sessionId?: string;
  /** `'true'` if this is the user's first session. */
  sessionIsFirst?: string;
  /** A unique id of the device. */
  deviceId?: string;
  /** The device's locale, such as `en-US`. */
  deviceLocale?: string;
  /** The device's model. */
  deviceModel?: string;
  /** The device's manufacturer. */
  deviceOemName?: string;
  /** The name and version of the device's operating system. */
  deviceOsVersion?: string;
  /** The type of the device, such as `PC` or `Phone`. */
  deviceType?: string;
  /** The caller's IP address, without a port. */
  ip?: string;
  /** The caller's country. */
  country?: string;
  /** The caller's state or province. */
  province?: string;
  /** The caller's city. */
  city?: string;
  /** The name of the service, which labels it on the application map. */
  roleName?: string;
  /** The instance of the service, such as a host or pod name. */
  roleInstance?: string;
  /** The version of the cloud role. */
  roleVersion?: string;
  /** The region that the service runs in. */
  cloudLocation?: string;
  /** The version of the application. */
  appVersion?: string;
  /** Names the bot or availability test that caused the item. */
  syntheticSource?: string;
  /** A Microsoft correlation vector, which orders related events across services. */
  correlationVector?: string;
  /** The node name that Application Insights uses for billing. */
  nodeName?: string;
}

/** Each field's name in the Application Insights data model. */
export const CONTEXT_TAGS: Readonly<Record<keyof ContextFields, string>> = {
  userId: 'ai.user.id',
  authenticatedUserId: 'ai.user.authUserId',
  accountId: 'ai.user.accountId',
  sessionId: 'ai.session.id',
  sessionIsFirst: 'ai.session.isFirst',
  deviceId: 'ai.device.id',
  deviceLocale: 'ai.device.locale',
  deviceModel: 'ai.device.model',
  deviceOemName: 'ai.device.oemName',
  deviceOsVersion: 'ai.device.osVersion',
  deviceType: 'ai.device.type',
  ip: 'ai.location.ip',
  country: 'ai.location.country',
  province: 'ai.location.province',
  city: 'ai.location.city',
  roleName: 'ai.cloud.role',
  roleInstance: 'ai.cloud.roleInstance',
  roleVersion: 'ai.cloud.roleVer',
  cloudLocation: 'ai.cloud.location',
  appVersion: 'ai.application.ver',
  syntheticSource: 'ai.operation.syntheticSource',
  correlationVector: 'ai.operation.correlationVector',
  nodeName: 'ai.internal.nodeName',
};

export function isContextField(name: string): name is keyof ContextFields {
  return Object.hasOwn(CONTEXT_TAGS, name);
}
