// Where our envelopes may differ from those of applicationinsights 2.9.8, by the rows of the table
// in docs/migrating.md. A rule is `[field, theirs, ours, cases]`; without cases it holds for all.
import { traceIdOf } from '../support/caller.js';

const ABSENT = undefined;
const ANY = (value) => value !== undefined;
const SPAN_ID = /^[\da-f]{16}$/;
const TRACE_ID = /^[\da-f]{32}$/;
const LEGACY_ID = new RegExp(`^\\|${traceIdOf(0)}\\.[\\da-f]{16}\\.$`);
const AUTOMATIC = ['incoming request', 'outgoing call'];
const IN_REQUEST = [...AUTOMATIC, 'in a request'];
const MEASURED = ['measured trace', 'measured dependency'];

const minutesAgo = (least, most) => (time) => {
  const minutes = (Date.now() - Date.parse(time)) / 60_000;
  return minutes >= least && minutes < most;
};

export const DIFFERENCES = {
  'Envelope name': [
    [
      'envelope.name',
      /^Microsoft\.ApplicationInsights\.[\da-f]{32}\.\w+$/,
      (ours, theirs) => ours === theirs.replace(/[\da-f]{32}\./, ''),
    ],
  ],
  'SDK version': [['ai.internal.sdkVersion', /node:2\.9\.8$/, /^reqsight:\d/]],
  'Default role name': [['ai.cloud.role', 'Web', 'orders']],
  'Operating system': [[/^ai\.device\.os(Version|Platform|Architecture)$/, ANY, ABSENT]],
  'Empty tags': [[/^ai\.(device\.id|session\.id|user\.id|user\.authUserId)$/, '', ABSENT]],
  'Automatic ids': [[/^(id|ai\.operation\.parentId)$/, LEGACY_ID, SPAN_ID, IN_REQUEST]],
  'Automatic request name': [
    [/^(ai\.operation\.)?name$/, 'GET /orders/7', 'GET /orders/:id', IN_REQUEST],
  ],
  'Automatic timing': [
    ['duration', Number.isInteger, Number.isFinite, AUTOMATIC],
    ['envelope.time', minutesAgo(0, 10), minutesAgo(0, 10), AUTOMATIC],
  ],
  'Generated id': [
    ['id', TRACE_ID, SPAN_ID, ['bare request']],
    ['id', ABSENT, SPAN_ID, ['page view']],
  ],
  'Timed item outside an operation': [
    [
      'ai.operation.id',
      ABSENT,
      (ours, _theirs, fields) => 'duration' in fields && TRACE_ID.test(ours),
    ],
    ['ai.operation.name', ABSENT, 'work', ['request', 'bare request']],
  ],
  'Default time': [['envelope.time', minutesAgo(0, 10), minutesAgo(59.9, 70), ['no time']]],
  'Default success': [['success', ABSENT, true, ['bare request']]],
  'Secrets in URLs': [['data', /&sig=abc$/, /&sig=REDACTED$/, ['secret URL']]],
  'Text past a limit': [
    ['name', /^n{512}$/, /^n{511}…$/, ['long values']],
    ['properties.long', /^x{8192}$/, /^x{8191}…$/, ['long values']],
  ],
  'Property name past 150 characters': [[/^properties\.k{148}…\d$/, ABSENT, 'v', ['long values']]],
  '`null` and `undefined` properties': [
    ['properties.null', '', 'null'],
    ['properties.undefined', '', ABSENT],
  ],
  'An error as a property': [['properties.error', '{}', 'Error: boom']],
  'Empty property that is also a common one': [['properties.region', 'north', '', ['odd values']]],
  'Measurement that is not finite': [['measurements.nan', null, ABSENT]],
  'Measurements of traces and dependencies': [
    ['measurements.total', ABSENT, 42.5, MEASURED],
    ['measurements.zero', ABSENT, 0, MEASURED],
  ],
  'Count of traces': [['properties._MS.ProcessedByMetricExtractors', /Name:'Traces'/, ABSENT]],
  'Single metric value': [
    ['metrics.0.kind', 1, 0, ['metric']],
    [/^metrics\.0\.(count|min|max|stdDev)$/, ANY, ABSENT, ['metric']],
  ],
  'Problem id': [['problemId', ABSENT, ANY]],
  Causes: [
    ['exceptions.0.id', ABSENT, 1],
    ['exceptions.0.outerId', ABSENT, 0],
    [/^exceptions\.1\./, ABSENT, ANY, ['cause']],
  ],
  'Subclass of `Error`': [['exceptions.0.typeName', 'Error', 'OutOfStock', ['subclass']]],
  'Thrown string': [
    ['exceptions.0.typeName', 'Error', 'NonError', ['thrown string']],
    ['exceptions.0.hasFullStack', true, false, ['thrown string']],
    [/^exceptions\.0\.parsedStack\./, ANY, ABSENT, ['thrown string']],
  ],
  'Stack frames': [
    [/\.sizeInBytes$/, Number.isInteger, ABSENT],
    [/\.method$/, '<no_method>', '<anonymous>'],
    [/\.assembly$/, 'at /app/main.js:1:1', 'at <anonymous> (/app/main.js:1:1)'],
  ],
};
