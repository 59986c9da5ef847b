import { integrations as azureFunctions } from '@reqsight/azure-functions';
import { integrations as drivers } from '@reqsight/drivers';
import { integrations as express } from '@reqsight/express';
import { integrations as fastify } from '@reqsight/fastify';
import { integrations as graphql } from '@reqsight/graphql';
import { integrations as hono } from '@reqsight/hono';
import { integrations as koa } from '@reqsight/koa';
import { integrations as loggers } from '@reqsight/loggers';
import { integrations as nestjs } from '@reqsight/nestjs';
import { integrations as nodeHttp } from '@reqsight/node-http';
import { integrations as pino } from '@reqsight/pino';
import type { Integration } from '@reqsight/sdk';

/** Well-known clients that use neither HTTP nor a driver that we track. Each gets a warning. */
const UNSUPPORTED = (
  'mysql mariadb postgres oracledb sqlite3 better-sqlite3 cassandra-driver neo4j-driver ' +
  'memcached kafkajs nats mqtt'
)
  .split(' ')
  .map((name) => ({ name, setup: "getClient().operation({ kind: 'client', name, type }, call)" }));

export const INTEGRATIONS: readonly Integration[] = [
  express,
  fastify,
  koa,
  nodeHttp,
  hono,
  nestjs,
  azureFunctions,
  graphql,
  drivers,
  pino,
  loggers,
  UNSUPPORTED,
].flat();

/** The names that can be disabled. The client itself tracks outgoing HTTP calls. */
export const NAMES: readonly string[] = [
  ...new Set(INTEGRATIONS.map(({ name }) => name)),
  'fetch',
  'node:http2',
];
