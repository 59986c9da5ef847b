// Live Metrics data points, as a client of version 5 would write them.
export const ETAG = 'x-ms-qps-configuration-etag';

/** A name with no backslash is one of the standard metrics. */
export const metrics = (values) =>
  Object.entries(values).map(([name, Value]) => ({
    Name: /^\\|^filter/.test(name) ? name : `\\ApplicationInsights\\${name}`,
    Value,
    Weight: 1,
  }));

export const point = (fields) => ({
  Version: 'test:1',
  InvariantVersion: 5,
  Instance: 'host-1',
  RoleName: 'shop',
  MachineName: 'host-1',
  StreamId: 'stream-1',
  ...fields,
});

export const requestDocument = (Name, fields) => ({
  DocumentType: 'Request',
  Name,
  ResponseCode: '200',
  Duration: 'PT0.25S',
  ...fields,
});

/** Posts as a client that has applied the viewer's current configuration. */
export async function postFiltered(viewer, fields) {
  const { headers } = await viewer.live('ping', point(fields));
  return viewer.live('post', [point(fields)], { [ETAG]: headers[ETAG] });
}
