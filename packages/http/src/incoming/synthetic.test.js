import { expect, test } from 'vitest';
import { identifySynthetic } from './synthetic.ts';

const CHROME =
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/135.0.0.0 Safari/537.36';

test.each([
  ['AlwaysOn', 'AlwaysOn'],
  ['ELB-HealthChecker/2.0', 'ELB-HealthChecker'],
  ['ReadyForRequest/1.0 (HealthCheck)', 'ReadyForRequest'],
  ['Azure Traffic Manager Endpoint Monitor', 'Azure Traffic Manager'],
  [`${CHROME} (compatible; Googlebot/2.1; +http://www.google.com/bot.html)`, 'Googlebot'],
  ['Mozilla/5.0+(compatible; UptimeRobot/2.0; http://www.uptimerobot.com/)', 'UptimeRobot'],
  [CHROME, undefined],
  ['Mozilla/5.0 (Linux; Android 10; CUBOT_X30) Chrome/120.0 Mobile Safari/537.36', undefined],
  ['MyHealthCheckApp/3.1 CFNetwork/1494 Darwin/23.4.0', undefined],
  ['HealthCheckup/3.1 CFNetwork/1494 Darwin/23.4.0', undefined],
  ['axios/1.7.2', undefined],
  ['node', undefined],
  [undefined, undefined],
])('the agent %s has the synthetic source %s', (agent, source) => {
  expect(identifySynthetic({ 'user-agent': agent })?.syntheticSource).toBe(source);
});
