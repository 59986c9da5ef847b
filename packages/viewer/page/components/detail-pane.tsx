import type { ComponentChildren } from 'preact';
import type { ItemDetail } from '../../src/api.ts';
import { useApi } from '../data.ts';
import { formatCount, formatDuration, formatExactTime } from '../format.ts';
import { useKeys } from '../keys.ts';
import { replaceParams, scopedUrl, traceUrl } from '../location.ts';
import { CopyButton } from './copy.tsx';
import { ErrorChain, stackText } from './error-chain.tsx';
import { IconButton } from './icon.tsx';
import { Alert, KIND_NAMES, Result, Role } from './labels.tsx';

const quote = (text: string): string => (/\s/.test(text) ? `"${text}"` : text);
const isOfSdk = (key: string): boolean => key.startsWith('_MS.') || key === 'reqsight.evidence';
const isSearchable = (text: string): boolean => text.length < 200 && !text.includes('"');

interface PairsProps {
  title: string;
  pairs: Record<string, string>;
  areLinks?: boolean;
}

export function Pairs({ title, pairs, areLinks }: PairsProps) {
  const entries = Object.entries(pairs);
  if (entries.length === 0) return null;
  const searchFor = (key: string, value: string): string =>
    scopedUrl('/search', { role: undefined, q: `${quote(key)}=${quote(value)}` });
  return (
    <section>
      <h3>{title}</h3>
      <dl>
        {entries.map(([key, value]) => (
          <div key={key}>
            <dt>{key}</dt>
            <dd>
              {areLinks && isSearchable(key + value) ? (
                <a href={searchFor(key, value)} title="Find traces with this value">
                  {value}
                </a>
              ) : (
                value
              )}
            </dd>
          </div>
        ))}
      </dl>
    </section>
  );
}

function indented(envelope: string): string {
  try {
    return JSON.stringify(JSON.parse(envelope), null, 2);
  } catch {
    return envelope;
  }
}

function Detail({ item, isInTrace }: { item: ItemDetail; isInTrace: boolean }) {
  const { errors, flags, traceId, linkedTraceIds } = item;
  const properties = Object.entries(item.properties);
  const ownProperties = Object.fromEntries(properties.filter(([key]) => !isOfSdk(key)));
  const sdkProperties = Object.fromEntries(properties.filter(([key]) => isOfSdk(key)));
  return (
    <>
      {errors.length === 0 && <h2>{item.name}</h2>}
      <div class="line wrap facts">
        <Role role={item.role} />
        <Result item={item} />
        {item.duration !== undefined && <b>{formatDuration(item.duration)}</b>}
        <span class="muted">{formatExactTime(item.time)}</span>
        {item.weight > 1 && <span class="badge">sampled, 1 in {formatCount(item.weight)}</span>}
        {!isInTrace && traceId && <a href={traceUrl(traceId, item.id)}>Open its trace</a>}
      </div>
      {flags.map(({ outcome, reason }) => (
        <p key={reason} class={`callout ${outcome === 'cut' ? 'warn' : 'bad'}`}>
          <b>Application Insights would {outcome === 'cut' ? 'cut' : 'reject'} this.</b> {reason}.
        </p>
      ))}
      <ErrorChain errors={errors} />
      <Pairs title="Properties" pairs={ownProperties} areLinks />
      <Pairs title="Measurements" pairs={item.measurements} />
      {linkedTraceIds.length > 0 && (
        <section>
          <h3>Linked traces</h3>
          {linkedTraceIds.map((id) => (
            <div key={id} class="frame">
              <a href={traceUrl(id)}>{id}</a>
            </div>
          ))}
        </section>
      )}
      <Pairs title="Fields" pairs={item.fields} />
      <Pairs title="Context" pairs={{ ...item.tags, ...sdkProperties }} />
      <details open={item.kind === 'unknown'}>
        <summary>Envelope</summary>
        <pre>{indented(item.envelope)}</pre>
        <CopyButton text={item.envelope} />
      </details>
    </>
  );
}

interface PaneProps {
  title: string | undefined;
  tools?: ComponentChildren;
  children: ComponentChildren;
}

/** Closing it removes the `item` parameter. */
export function Pane({ title, tools, children }: PaneProps) {
  const close = () => replaceParams({ item: undefined });
  useKeys({ Escape: close });
  return (
    <aside class="pane" aria-label="Details">
      <div class="line">
        <h3 class="grow">{title}</h3>
        {tools}
        <IconButton name="close" label="Close details" onClick={close} />
      </div>
      {children}
    </aside>
  );
}

/** Shows the item that the `item` parameter names. */
export function DetailPane({ id, isInTrace = false }: { id: string; isInTrace?: boolean }) {
  const { data, error } = useApi<ItemDetail>(`items/${encodeURIComponent(id)}`);
  const tools = data?.kind === 'exception' && (
    <CopyButton text={stackText(data.errors)} label="Copy stack" />
  );
  return (
    <Pane title={data && KIND_NAMES[data.kind]} tools={tools}>
      <Alert error={error} />
      {data && <Detail key={data.id} item={data} isInTrace={isInTrace} />}
    </Pane>
  );
}
