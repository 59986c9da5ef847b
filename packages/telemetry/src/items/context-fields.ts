/** Who and where an item is about. Set per client, per operation or per item; the nearest wins. */
export interface ContextFields {
  /** An anonymous id that stays with one person, such as the browser SDK's cookie. */
  userId?: string;
  authenticatedUserId?: string;
  accountId?: string;
  sessionId?: string;
  sessionIsFirst?: string;
  deviceId?: string;
  deviceLocale?: string;
  deviceModel?: string;
  deviceOemName?: string;
  deviceOsVersion?: string;
  deviceType?: string;
  /** The client's address, without a port. */
  ip?: string;
  country?: string;
  province?: string;
  city?: string;
  roleName?: string;
  roleInstance?: string;
  roleVersion?: string;
  cloudLocation?: string;
  appVersion?: string;
  /** Names the bot or availability test that caused the item. */
  syntheticSource?: string;
  correlationVector?: string;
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
