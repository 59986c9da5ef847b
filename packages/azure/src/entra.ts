import { performance } from 'node:perf_hooks';
import { SendFailure } from '@reqsight/delivery';
import { toText } from '@reqsight/telemetry';
import { tokenScope } from './clouds.ts';
import type { Connection } from './connection-string.ts';

const REFRESH_MARGIN_MS = 5 * 60_000;
/** If the credential has not answered within this time, it is asked again. */
const RENEWAL_TIMEOUT_MS = 30_000;

interface AccessToken {
  /** The bearer token to send. */
  token: string;
  /** When the token expires, in milliseconds since 1970. */
  expiresOnTimestamp: number;
}

/**
 * A source of Microsoft Entra ID tokens, for an Application Insights resource that requires them.
 * Any credential from `@azure/identity` fits, such as `DefaultAzureCredential`.
 */
export interface TokenCredential {
  /**
   * Returns an access token for the given OAuth scopes, or `null` if there is none. The token is
   * cached, and is renewed in the five minutes before it expires.
   */
  getToken(scopes: string[]): Promise<AccessToken | null>;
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
    this.scope = tokenScope(connection);
  }

  async headers(): Promise<Record<string, string>> {
    const { cached } = this;
    const leftMs = (cached?.expiresOnTimestamp ?? 0) - Date.now();
    // While the old token is valid, renew in the background so that no send is delayed.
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
