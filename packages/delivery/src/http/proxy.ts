import { unquote } from '@reqsight/telemetry';

/** Parses a proxy address, with or without a scheme. Returns `undefined` unless it is HTTP(S). */
export function parseProxy(pasted: string): URL | undefined {
  const text = unquote(pasted);
  const address = text.includes('://') ? text : `http://${text}`;
  return /^https?:/i.test(address) && URL.canParse(address) ? new URL(address) : undefined;
}

/** Returns the host name without the brackets of an IPv6 address, as sockets expect it. */
export function bareHost(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

export function portOf(url: URL): string {
  return url.port || (url.protocol === 'https:' ? '443' : '80');
}

function findVariable(...names: string[]): { name: string; value: string } | undefined {
  return names
    .flatMap((name) => [name.toLowerCase(), name])
    .map((name) => ({ name, value: unquote(process.env[name] ?? '') }))
    .find(({ value }) => value !== '');
}

function isInSubnet(host: string, subnet: string): boolean {
  const { BlockList, isIP } = process.getBuiltinModule('node:net');
  const [address = '', bits] = subnet.split('/');
  const family = isIP(address) === 6 ? 'ipv6' : 'ipv4';
  try {
    const list = new BlockList();
    list.addSubnet(address, Number(bits), family);
    return list.check(host, family);
  } catch {
    return false;
  }
}

function isExempt(url: URL): boolean {
  const host = bareHost(url);
  const names = [host, url.hostname, `${url.hostname}:${portOf(url)}`];
  const entries =
    findVariable('NO_PROXY')
      ?.value.toLowerCase()
      .split(/[\s,;]+/) ?? [];
  return entries.some((entry) => {
    if (entry.includes('/')) return isInSubnet(host, entry);
    const domain = entry.replace(/^\*?\./, '');
    return entry === '*' || names.some((name) => name === domain || name.endsWith(`.${domain}`));
  });
}

interface ProxyChoice {
  /** It is `undefined` for a direct connection. */
  readonly proxy: URL | undefined;
  /** The option or environment variable that decided the choice. */
  readonly source: string;
  readonly problem?: string;
}

export function chooseProxy(url: URL, option: string | false | undefined): ProxyChoice {
  if (option !== undefined) {
    return { proxy: option ? parseProxy(option) : undefined, source: 'the delivery.proxy option' };
  }
  const stated = findVariable(
    url.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY',
    'ALL_PROXY',
  );
  if (stated === undefined) return { proxy: undefined, source: 'the default' };
  if (isExempt(url)) return { proxy: undefined, source: 'NO_PROXY' };
  const proxy = parseProxy(stated.value);
  const problem = `${stated.name} is not the address of an HTTP proxy, so telemetry is sent direct. Write it as http://host:port.`;
  return { proxy, source: stated.name, problem: proxy ? undefined : problem };
}
