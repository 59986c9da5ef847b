import { performance } from 'node:perf_hooks';
import { SendFailure } from '@reqsight/delivery';
import { toText } from '@reqsight/telemetry';
import type { Connection } from './connection-string.ts';

const REFRESH_MARGIN_MS = 5 * 60_000;
/** After this, a credential that has not answered is asked afresh. */
const RENEWAL_TIMEOUT_MS = 30_000;

interface AccessToken {
  token: string;
  /** Milliseconds since 1970. */
  expiresOnTimestamp: number;
}

/** The shape of the credentials in `@azure/identity`. */
export interface TokenCredential {
  getToken(scopes: string[]): Promise<AccessToken | null>;
}

function scopeOf({ aadAudience, ingestionEndpoint }: Connection): string {
  if (aadAudience?.endsWith('/.default')) return aadAudience;
  const cloud = /\.azure\.(us|cn)$/.exec(new URL(ingestionEndpoint).hostname)?.[1] ?? 'com';
  const audience = aadAudience?.replace(/\/+$/, '') ?? `https://monitor.azure.${cloud}`;
  return `${audience}//.default`;
}

/** Keeps one Microsoft Entra ID token, and renews it before it expires. */
export class TokenCache {
  private readonly scope: string;
  private cached: AccessToken | undefined;
  private renewal: { token: Promise<AccessToken>; startedAt: number } | undefined;

  constructor(
    private readonly credential: TokenCredential,
    connection: Connection,
  ) {
    this.scope = scopeOf(connection);
  }

  async headers(): Promise<Record<string, string>> {
    const { cached } = this;
    const leftMs = (cached?.expiresOnTimestamp ?? 0) - Date.now();
    // While the old token holds, a slow or failing renewal delays no send.
    if (leftMs > 0 && leftMs < REFRESH_MARGIN_MS) this.renew().catch(() => {});
    const { token } = cached && leftMs > 0 ? cached : await this.renew();
    return { authorization: `Bearer ${token}` };
  }

  forget(): void {
    this.cached = undefined;
  }

  private renew(): Promise<AccessToken> {
    if (!this.renewal || performance.now() - this.renewal.startedAt > RENEWAL_TIMEOUT_MS) {
      const token = this.fetch().finally(() => {
        this.renewal = undefined;
      });
      this.renewal = { token, startedAt: performance.now() };
    }
    return this.renewal.token;
  }

  private async fetch(): Promise<AccessToken> {
    try {
      const result = await this.credential.getToken([this.scope]);
      if (!result?.token) throw new Error('it returned none');
      this.cached = result;
      return result;
    } catch (error) {
      const cause = JSON.stringify(toText(error).slice(0, 300));
      const message = `The credential gave no token for ${this.scope}: ${cause}. Check the identity that it signs in with.`;
      throw new SendFailure('credential', message);
    }
  }
}
