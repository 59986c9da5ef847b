// Where the envelopes of bridged spans may differ from those of Microsoft's exporter. Each heading is
// a row of the table in docs/opentelemetry.md, which gives the reason.
const ABSENT = undefined;
const ANY = (value) => value !== undefined;
const EXCEPTIONS = ['exception event', 'recorded exception'];

export const DIFFERENCES = {
  Sender: [
    ['ai.internal.sdkVersion', /beta\.42$/, /^reqsight:\d/],
    ['ai.cloud.role', /^unknown_service/, ANY],
    ['properties._MS.ProcessedByMetricExtractors', ABSENT, ANY],
  ],
  'Added fields': [
    ['properties.otel.scope.name', ABSENT, 'library'],
    ['properties.otel.status_description', ABSENT, 'busy', ['failed call']],
    ['ai.operation.name', ABSENT, (ours, _theirs, { name = 'work' }) => ours === name],
    ['severityLevel', ABSENT, 1, ['event']],
    ['severityLevel', ABSENT, 3, EXCEPTIONS],
    ['problemId', ABSENT, /^RangeError at walk/, EXCEPTIONS],
  ],
  'Stable database and RPC names': [
    ['type', 'Dependency', 'SQL', ['stable database']],
    ['target', ABSENT, 'db|shop', ['stable database']],
    ['data', ABSENT, 'SELECT 1', ['stable database']],
    ['properties.db.query.text', 'SELECT 1', ABSENT, ['stable database']],
    ['type', 'Dependency', 'GRPC', ['stable gRPC']],
    ['target', ABSENT, 'grpc', ['stable gRPC']],
    ['resultCode', '0', '5', ['stable gRPC']],
  ],
  'Targets and URLs': [
    ['target', 'db|shop', 'db:1433|shop', ['database with port']],
    ['target', 'http://pay/a', 'pay', ['call with no host']],
    ['url', 'https://shop/a/7', 'https://shop:8443/a/7?b=1', ['request with a query']],
  ],
  Secrets: [['data', /sig=a$/, /sig=REDACTED$/, ['call with a secret']]],
  'Name that a library chose': [['name', 'GET /a', 'work', ['named call']]],
  'Request with no route': [
    [/^(ai\.operation\.)?name$/, 'GET /a/7', 'GET', ['request with no route']],
  ],
  'HTTP span with no status': [
    ['success', true, false, ['404 with no status']],
    ['success', false, true, ['401']],
  ],
  'Internal spans': [
    ['type', 'Dependency', 'InProc', ['step at the root']],
    ['type', 'Http', 'InProc', ['step with a method']],
    ['data', '', ABSENT, ['step with a method']],
    ['properties.http.method', ABSENT, 'GET', ['step with a method']],
  ],
  'RPC other than gRPC': [['type', 'GRPC', 'aws-api', ['other RPC']]],
  Messages: [
    ['target', ABSENT, 'orders', ['publish', 'receive']],
    ['type', 'Dependency', 'Queue Message', ['receive']],
    ['source', ABSENT, 'orders', ['consume']],
    ['name', ABSENT, 'work', ['consume', 'Event Hubs consume']],
    ['measurements.timeSinceEnqueued', ABSENT, 200, ['Event Hubs consume']],
  ],
  'Client that is not an IP address': [
    ['ai.location.ip', 'gateway', ABSENT, ['client by name']],
    ['properties.client.address', ABSENT, 'gateway', ['client by name']],
  ],
  'User agent': [
    ['ai.user.userAgent', 'Bot/1', ABSENT, ['bot']],
    ['properties.user_agent.original', ABSENT, 'Bot/1', ['bot']],
  ],
  Stacks: [
    ['exceptions.0.stack', /at walk/, ABSENT, EXCEPTIONS],
    ['exceptions.0.parsedStack.0.method', ABSENT, 'walk', EXCEPTIONS],
    [/^exceptions\.0\.(id|outerId|parsedStack\.0\.\w+)$/, ABSENT, ANY, EXCEPTIONS],
  ],
};
