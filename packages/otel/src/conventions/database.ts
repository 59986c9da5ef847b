// https://opentelemetry.io/docs/specs/semconv/database/database-spans/
import type { DependencyItem } from '@reqsight/telemetry';
import type { SpanAttributes } from './span-attributes.ts';

const RENAMED_SYSTEMS = new Map([
  ['db2', 'ibm.db2'],
  ['h2', 'h2database'],
  ['mssql', 'microsoft.sql_server'],
  ['oracle', 'oracle.db'],
]);
/** The portal knows these as `SQL`, and MySQL, PostgreSQL and the rest by their own names. */
const SQL_SYSTEMS = new Set([
  ...RENAMED_SYSTEMS.values(),
  'derby',
  'hsqldb',
  'mariadb',
  'other_sql',
  'sqlite',
]);

export function applyDatabase(
  item: DependencyItem,
  attributes: SpanAttributes,
  statedSystem: string,
): void {
  const system = RENAMED_SYSTEMS.get(statedSystem) ?? statedSystem;
  const server = attributes.peerService() ?? attributes.server();
  const database = attributes.read('db.namespace', 'db.name');
  const statement = attributes.takeInto(() => item.data, 'db.query.text', 'db.statement');
  item.type = SQL_SYSTEMS.has(system) ? 'SQL' : system;
  item.data = statement ?? attributes.read('db.operation.name', 'db.operation');
  item.target = [server, database].filter(Boolean).join('|') || statedSystem;
  attributes.take('db.system', 'db.name', 'db.operation');
  // This tells the mask and the outputs that `data` is a statement.
  if (item.data === statement) attributes.forOtlp['db.system.name'] = system;
}
