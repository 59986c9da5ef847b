// Lists agents by name. A general rule, such as the isbot package's, would also mark curl and the
// HTTP clients of other services, and those are real traffic to an API.
import type { IncomingHttpHeaders } from 'node:http';
import type { ContextFields } from '@reqsight/telemetry';

/** Health probes, whose `User-Agent` starts with one of these. */
const PROBES = [
  'kube-probe|Envoy/HC|Consul Health Check|Blackbox[ -]Exporter|Uptime-Kuma',
  'AlwaysOn|HealthCheck|ReadyForRequest|Edge Health Probe|Azure Traffic Manager',
  'ELB-HealthChecker|Amazon-Route53-Health-Check|GoogleHC|GoogleStackdriverMonitoring',
  'Better Uptime Bot|Site24x7',
];

/** Crawlers, link previews and uptime monitors, which often start with a browser's name. */
const ROBOTS = [
  'Googlebot|AdsBot-Google|GoogleOther|bingbot|DuckDuckBot|YandexBot|Baiduspider|Applebot|PetalBot',
  'GPTBot|OAI-SearchBot|ClaudeBot|PerplexityBot|Amazonbot|Bytespider|CCBot|meta-externalagent',
  'AhrefsBot|SemrushBot|MJ12bot|DotBot',
  'facebookexternalhit|Twitterbot|LinkedInBot|Slackbot|Discordbot|TelegramBot',
  'UptimeRobot|Pingdom|StatusCake|Checkly|DatadogSynthetics|Datadog/Synthetics',
  'Cloudflare-Healthchecks|Cloudflare-Traffic-Manager',
];

/** It repeats nothing, so a search takes linear time and a match is a short, known name. */
const AGENT = new RegExp(`^(?:${PROBES.join('|')})\\b|${ROBOTS.join('|')}`);

/** The context fields for a request from an availability test, a health probe or a crawler. */
export function identifySynthetic(headers: IncomingHttpHeaders): ContextFields | undefined {
  const runId = headers['synthetictest-runid'];
  const location = runId && headers['synthetictest-location'];
  if (location) {
    return {
      syntheticSource: 'Application Insights Availability Monitoring',
      userId: `${location}_${runId}`,
      sessionId: String(runId),
    };
  }
  const name = AGENT.exec(headers['user-agent'] ?? '')?.[0];
  return name === undefined ? undefined : { syntheticSource: name };
}
