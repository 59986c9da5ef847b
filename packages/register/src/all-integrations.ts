// For `doctor`. An app loads only the integrations that it needs, through `table.ts`.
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
import { UNSUPPORTED } from './table.ts';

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
