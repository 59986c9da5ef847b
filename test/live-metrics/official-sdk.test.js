import { expect, test } from 'vitest';
import { overTls, TLS } from '../delivery/support.js';
import { startScript } from '../support/child.js';
import { startCollector } from '../support/collector.js';
import { startLiveService, streamingTo } from './service.js';

// 2.9.8 takes the endpoint's port for part of the host name, so its agent is given the address.
const OFFICIAL = `
  const ai = require('applicationinsights2');
  const { PORT: port, CERTIFICATE: ca } = process.env;
  const setup = ai.setup().setAutoCollectHeartbeat(false).setUseDiskRetryCaching(false);
  ai.defaultClient.config.httpsAgent = new (require('node:https').Agent)({ host: '127.0.0.1', port, ca });
  ai.defaultClient.context.tags['ai.cloud.role'] = 'shop';
  setup.setSendLiveMetrics(true).start();
  const client = ai.defaultClient;
`;
const OURS = `
  const client = require('reqsight').configure({
    liveMetrics: true,
    roleName: 'shop',
    delivery: { ca: process.env.CERTIFICATE },
  });
`;
const TRAFFIC = `
  const request = { name: 'GET /cart', url: 'http://shop.example/cart', duration: 40, resultCode: '500', success: false };
  setInterval(() => client.trackRequest(request), 200);
`;

test('applicationinsights 2.9.8 and reqsight both satisfy the mock, and say the same', async () => {
  const collector = await startCollector();
  const watch = async (setup) => {
    const service = await startLiveService(overTls);
    const env = {
      APPLICATIONINSIGHTS_CONNECTION_STRING: streamingTo(collector, service),
      APPLICATION_INSIGHTS_NO_STATSBEAT: 'true',
      PORT: service.port,
      CERTIFICATE: TLS.cert,
    };
    service.isSubscribed = true;
    startScript(setup + TRAFFIC, { commonjs: true, env });
    const post = await service.next(
      'post',
      ({ metrics, documents }) => metrics['Requests Failed/Sec']?.Value > 0 && documents.length > 0,
    );
    service.isSubscribed = false;
    return { post, ping: await service.next('ping') };
  };
  const [official, ours] = await Promise.all([watch(OFFICIAL), watch(OURS)]);

  const { DocumentType, Name, ResponseCode, Success } = official.post.documents[0];
  expect(ours.post.documents[0]).toMatchObject({ DocumentType, Name, ResponseCode, Success });
  expect(Object.keys(ours.post.metrics)).toEqual(
    expect.arrayContaining(Object.keys(official.post.metrics)),
  );
  for (const name of ['role-name', 'instance-name', 'machine-name']) {
    expect(ours.ping.headers[`x-ms-qps-${name}`]).toBe(official.ping.headers[`x-ms-qps-${name}`]);
  }
});
