import {
  commonFields,
  createDependency,
  createException,
  createRequest,
} from '@reqsight/telemetry';
import { describe, expect, test } from 'vitest';
import { Configuration } from '../configuration/configuration.ts';
import { Collector } from './collector.ts';

const request = (fields) => ({ ...createRequest('1', 'GET /Cart', 0), ...fields });
const dependency = (fields) => ({ ...createDependency('2', 'SELECT', 0), ...fields });
const ITEMS = {
  Request: request({
    url: 'http://shop.example/cart',
    resultCode: '404',
    success: false,
    duration: 1001,
    properties: { tenant: 'Acme', items: 12 },
    measurements: { total: 2.5 },
  }),
  Dependency: dependency({ type: 'SQL', target: 'db', data: 'select 1', duration: 0.25 }),
  Exception: createException(new RangeError('No shelf', { cause: new Error('Disk') }), 'error'),
  Trace: { ...commonFields(0), kind: 'trace', message: 'Carrying on', severity: 'warning' },
  Event: { ...commonFields(0), kind: 'event', name: 'checkout' },
};

const filter = (text) => {
  const [FieldName, Predicate, ...words] = text.split(' ');
  return { FieldName, Predicate, Comparand: words.join(' ') };
};
const group = (...filters) => ({ Filters: filters.map(filter) });
const COUNT = { Id: 'm', TelemetryType: 'Request', Projection: 'Count()', Aggregation: 'Sum' };
const metric = (fields) => ({ ...COUNT, ...fields });
const stream = (Id, ...types) => ({
  Id,
  DocumentFilterGroups: types.map((TelemetryType) => ({ TelemetryType, Filters: group() })),
});

/** Returns a function that passes items through one interval, and gives what would be posted. */
function collectWith(configuration) {
  const collector = new Collector(0);
  const body = typeof configuration === 'string' ? configuration : JSON.stringify(configuration);
  collector.configure(new Configuration('v1', Buffer.from(body)));
  let now = 0;
  return (items = [], seconds = 1) => {
    for (const item of items) collector.observe(item, { region: 'west' });
    now += seconds * 1000;
    const { Metrics, Documents, CollectionConfigurationErrors: errors } = collector.take(now);
    const byName = Metrics.map(({ Name, Value, Weight }) => [
      Name.split('\\').at(-1),
      [Value, Weight],
    ]);
    const errorTypes = errors.map((error) => error.CollectionConfigurationErrorType);
    const { etag } = collector;
    return { metrics: Object.fromEntries(byName), documents: Documents, errors, errorTypes, etag };
  };
}

test('rates and mean durations cover one interval', () => {
  const collect = collectWith({});
  const { Request, Dependency, Exception } = ITEMS;
  const requests = [Request, request({ duration: 199 }), request({ duration: Number.NaN })];
  expect(collect([...requests, Dependency, Exception], 2).metrics).toMatchObject({
    'Requests/Sec': [1.5, 1],
    'Requests Failed/Sec': [0.5, 1],
    'Requests Succeeded/Sec': [1, 1],
    'Request Duration': [400, 3],
    'Dependency Calls/Sec': [0.5, 1],
    'Dependency Calls Failed/Sec': [0, 1],
    'Dependency Call Duration': [0.25, 1],
    'Exceptions/Sec': [0.5, 1],
  });
  expect(collect().metrics).toMatchObject({ 'Request Duration': [0, 0], 'Exceptions/Sec': [0, 1] });
});

describe('filters', () => {
  function matches(TelemetryType, ...FilterGroups) {
    const collect = collectWith({ Metrics: [metric({ TelemetryType, FilterGroups })] });
    return collect(Object.values(ITEMS)).metrics.m[0] === 1;
  }

  test.each([
    ['Request', 'Success Equal FALSE', 'Success NotEqual false'],
    ['Request', 'Duration Equal 0.0:0:1.001', 'Duration NotEqual 00:00:01.001'],
    ['Request', 'Duration LessThan 1.0:0:0', 'Duration LessThan 0.0:0:1.001'],
    ['Request', 'Duration LessThanOrEqual 0.0:0:1.001', 'Duration LessThanOrEqual 0.0:0:1'],
    ['Request', 'Duration GreaterThan 0.0:0:0.2', 'Duration GreaterThan 0.0:1:0'],
    ['Request', 'ResponseCode GreaterThanOrEqual 404', 'ResponseCode GreaterThan 404'],
    ['Request', 'ResponseCode Equal 404', 'ResponseCode Equal 40'],
    ['Request', 'Name Equal get /cart', 'Name NotEqual GET /CART'],
    ['Request', 'Url Contains SHOP.', 'Url Contains .*'],
    ['Request', 'Url DoesNotContain admin', 'Url DoesNotContain Cart'],
    ['Request', 'CustomDimensions.tenant Equal acme', 'CustomDimensions.constructor NotEqual a'],
    ['Request', 'CustomDimensions.items GreaterThan 9', 'CustomDimensions.tenant LessThan 9'],
    ['Request', 'CustomDimensions.region Equal west', 'CustomDimensions.zone DoesNotContain a'],
    ['Request', 'CustomMetrics.total Equal 2.50', 'CustomMetrics.tax LessThan 1'],
    ['Request', '* Contains acme', '* Contains tenant'],
    ['Request', '* DoesNotContain admin', '* DoesNotContain shop'],
    ['Dependency', 'Type Equal sql', 'Target NotEqual db'],
    ['Dependency', 'Data Contains select', 'ResultCode GreaterThan 0'],
    ['Exception', 'Exception.Message Contains disk', 'Exception.Message Contains collector'],
    ['Exception', 'Exception.StackTrace Contains collector.test', '* Contains checkout'],
    ['Trace', 'Message Contains carry', 'Message Equal carry'],
    ['Event', 'Name Equal checkout', '* DoesNotContain west'],
  ])('a %s passes "%s" and not "%s"', (type, holds, fails) => {
    expect([matches(type, group(holds)), matches(type, group(fails))]).toEqual([true, false]);
  });

  test('all filters of a group must hold, and one group is enough', () => {
    const [holds, fails] = ['Name Contains cart', 'Name Contains admin'];
    expect(matches('Request', group(holds, fails))).toBe(false);
    expect(matches('Request', group(fails), group(holds, holds))).toBe(true);
    expect(matches('Request', group())).toBe(true);
    expect(matches('Request')).toBe(true);
  });
});

test.each([
  ['Count()', 'Sum', [3, 3]],
  ['Duration', 'Avg', [20, 3]],
  ['Duration', 'Min', [10, 3]],
  ['CustomDimensions.change', 'Max', [-1, 2]],
  ['CustomMetrics.total', 'Sum', [4, 1]],
])('projects %s, and takes the %s of one interval', (Projection, Aggregation, expected) => {
  const collect = collectWith({ Metrics: [metric({ Projection, Aggregation })] });
  const { metrics, errors } = collect([
    request({ duration: 30, properties: { change: '-1' } }),
    request({ duration: 10, properties: { change: -5 } }),
    request({ duration: 20, measurements: { total: 4 } }),
  ]);
  expect([metrics.m, collect().metrics.m, errors]).toEqual([expected, [0, 0], []]);
});

describe('a bad configuration', () => {
  const withFilter = (text) => ({ FilterGroups: [group(text)] });
  const BAD_FILTER = 'MetricFailureToCreateFilterUnexpected';

  test.each([
    [{ Id: 'good' }, 'MetricDuplicateIds', 'twice'],
    [{ TelemetryType: 'PerformanceCounter' }, 'MetricTelemetryTypeUnsupported', 'Use one of'],
    [{ Projection: 'Success' }, 'MetricFailureToCreate', 'not a number'],
    [{ Projection: 'CustomDimensions.tenant' }, 'MetricFailureToCreate', 'are left out'],
    [{ Aggregation: 'Median' }, 'MetricFailureToCreate', 'Median'],
    [withFilter('toString Equal red'), BAD_FILTER, 'no field "toString"'],
    [withFilter('Name constructor a'), BAD_FILTER, 'not a predicate'],
    [withFilter('Success Contains true'), BAD_FILTER, 'not a predicate'],
    [withFilter('* Equal a'), BAD_FILTER, 'not a predicate'],
    [withFilter('Success Equal maybe'), BAD_FILTER, 'true or false'],
    [withFilter('Duration LessThan 200'), BAD_FILTER, 'not a duration'],
    [withFilter('ResponseCode LessThan x'), BAD_FILTER, 'not a number'],
    [withFilter('Name Equal'), BAD_FILTER, 'Comparand has no text'],
    [withFilter(`Name Equal ${'a'.repeat(1025)}`), BAD_FILTER, 'longer than 1024'],
    [{ FilterGroups: 'all' }, BAD_FILTER, 'not a list'],
    [{ FilterGroups: Array(21).fill(group()) }, BAD_FILTER, 'more than 20'],
    [{ FilterGroups: [group(...Array(101).fill('Name Equal a'))] }, BAD_FILTER, 'more than 100'],
  ])('reports bad metric %# with each post, and applies the rest', (fields, type, words) => {
    const collect = collectWith({ Metrics: [metric({ Id: 'good' }), metric(fields)] });
    collect([ITEMS.Request]);
    const { metrics, errors } = collect([ITEMS.Request]);
    expect(metrics.good).toEqual([1, 1]);
    expect(errors).toEqual([
      {
        CollectionConfigurationErrorType: type,
        Message: expect.stringContaining(words),
        FullException: '',
        Data: [
          { key: 'ETag', value: 'v1' },
          { key: 'MetricId', value: fields.Id ?? 'm' },
        ],
      },
    ]);
  });

  test('a stream loses the whole group that holds a bad filter', () => {
    const first = stream('a', 'Event');
    first.DocumentFilterGroups.push({ TelemetryType: 'Request', Filters: group('Size Equal 1') });
    const collect = collectWith({ DocumentStreams: [first, stream('a', 'Trace'), null] });
    expect(collect(Object.values(ITEMS))).toMatchObject({
      documents: [{ DocumentType: 'Event' }],
      errorTypes: [
        'DocumentStreamFailureToCreateFilterUnexpected',
        'DocumentStreamDuplicateIds',
        'DocumentStreamFailureToCreate',
      ],
    });
  });

  const many = (count, create) => Array.from({ length: count }, (_, n) => create(`id${n}`));
  test.each([
    ['is cut off, so it is asked for again', '{"Metrics":[', ''],
    ['is no object', '[]', 'v1'],
    ['is too large', { padding: 'a'.repeat(300_000), Metrics: [metric({ Id: 'id50' })] }, 'v1'],
    ['has too many metrics', { Metrics: many(51, (Id) => metric({ Id })) }, 'v1'],
    ['has too many streams', { DocumentStreams: many(11, stream) }, 'v1'],
    ['has a bad quota', { QuotaInfo: { MaxQuota: -1 } }, 'v1'],
  ])('reports one that %s', (_what, configuration, etag) => {
    const post = collectWith(configuration)([ITEMS.Request]);
    const errorTypes = ['CollectionConfigurationFailureToCreateUnexpected'];
    expect(post).toMatchObject({ errorTypes, etag, metrics: { 'Requests/Sec': [1, 1] } });
    expect(post.metrics.id50).toBeUndefined();
  });
});

describe('documents', () => {
  const events = (count) => Array(count).fill(ITEMS.Event);

  test('each type has its fields, and names the streams that it matched', () => {
    const DocumentStreams = [stream('all', ...Object.keys(ITEMS)), stream('events', 'Event')];
    expect(collectWith({ DocumentStreams })(Object.values(ITEMS)).documents).toMatchObject([
      { DocumentType: 'Request', Name: 'GET /Cart', ResponseCode: '404', Duration: 'PT1.001S' },
      { DocumentType: 'RemoteDependency', CommandName: 'select 1', Duration: 'PT0.00025S' },
      { DocumentType: 'Exception', ExceptionType: 'RangeError', ExceptionMessage: 'No shelf' },
      { DocumentType: 'Trace', Message: 'Carrying on', DocumentStreamIds: ['all'] },
      { DocumentType: 'Event', Name: 'checkout', DocumentStreamIds: ['all', 'events'] },
    ]);
  });

  test('a stream starts with 3 of each type, gains one in 2 s, and saves up to 30', () => {
    const collect = collectWith({ DocumentStreams: [stream('a', 'Event', 'Trace')] });
    expect(collect([...events(50), ITEMS.Trace], 2).documents).toHaveLength(4);
    expect(collect(events(50), 600).documents).toHaveLength(1);
    expect(collect(events(50)).documents).toHaveLength(30);
  });

  test('the service may raise the quota, but not without limit', () => {
    const QuotaInfo = { InitialQuota: 1e9, MaxQuota: 1e9, QuotaAccrualRatePerSec: 1e9 };
    const DocumentStreams = [stream('a', 'Event', 'Trace')];
    const collect = collectWith({ DocumentStreams, QuotaInfo });
    expect(collect([...events(5000), ITEMS.Trace]).documents).toHaveLength(1000);
    expect(collect(events(5000)).documents).toHaveLength(200);
    const properties = Object.fromEntries([...'abcdefghijkl'].map((key) => [key, key]));
    const huge = { ...ITEMS.Trace, message: 'a'.repeat(100_000), properties };
    const { documents } = collect(Array(100).fill(huge));
    expect(JSON.stringify(documents).length).toBeLessThan(600_000);
    expect([documents[0].Message.length, documents[0].Properties.length]).toEqual([32_768, 10]);
  });
});
