import type { StatusReply } from '../../src/api.ts';
import { CodeLine } from '../components/copy.tsx';

const SET_UP = `import { aiMiddleware } from 'reqsight/express';

app.use(aiMiddleware());`;

export function Welcome({ status }: { status: StatusReply }) {
  return (
    <main class="view">
      <div class="welcome">
        <img src="/icon.svg" alt="" />
        <h1>Waiting for telemetry</h1>
        <p class="muted">This page fills in as soon as the first item arrives.</p>
        <ol>
          <li>
            <h2>Track your service</h2>
            <p class="muted">
              Fastify and Koa are as short. A service that already has an official Application
              Insights or OpenTelemetry SDK can skip this step.
            </p>
            <CodeLine text={SET_UP} />
          </li>
          <li>
            <h2>Start it with this setting, and make a request</h2>
            <CodeLine text={status.environmentLine} />
            <p class="muted">Or, for an OpenTelemetry SDK in any language:</p>
            <CodeLine text={status.otlpEnvironmentLine} />
          </li>
        </ol>
        <p class="muted">
          To look at a saved file or a spool folder, run <code>npx reqsight view &lt;path&gt;</code>
          .
        </p>
      </div>
    </main>
  );
}
