// Reads the body of a ping or a post, in version 1 or 5 of the protocol.
import type { IncomingHttpHeaders } from 'node:http';
import { isRecord } from '@reqsight/telemetry';
import { EnvelopeParser } from '../envelopes/parser.ts';
import { type Fields, numberOf } from '../envelopes/values.ts';
import { HttpError } from '../http-error.ts';
import { MAX_LIVE_POINTS } from '../limits.ts';
import type { Figures, LiveServer } from './api.ts';
import { shortTextOf } from './documents.ts';
import { figuresOf } from './figures.ts';

export interface DataPoint {
  readonly server: Omit<LiveServer, 'latest' | 'errors'>;
  readonly figures: Figures;
  readonly documents: readonly Fields[];
  readonly errors: string[];
}

const MAX_ERRORS = 5;
const MAX_ERROR_LENGTH = 1000;

function listOf(point: Fields, name: string): Fields[] {
  const list = point[name] ?? [];
  if (Array.isArray(list) && list.every(isRecord)) return list;
  throw new HttpError(400, `${name} is not a list of objects. Send one, or leave it out.`);
}

function errorOf(error: Fields): string {
  const text = error.Message || error.FullException || error.CollectionConfigurationErrorType;
  return shortTextOf(text, MAX_ERROR_LENGTH) ?? 'It gave no reason.';
}

function dataPointOf(point: Fields): DataPoint {
  const streamId = shortTextOf(point.StreamId);
  if (!streamId) throw new HttpError(400, 'StreamId is missing. Send one id for each process.');
  const instance = shortTextOf(point.Instance) ?? shortTextOf(point.MachineName) ?? 'unknown';
  const errors = listOf(point, 'CollectionConfigurationErrors').slice(0, MAX_ERRORS);
  return {
    server: {
      streamId,
      // Ordinary items fall back in the same way, so that a service has one name in every view.
      role: shortTextOf(point.RoleName) ?? instance,
      instance,
      sdkVersion: shortTextOf(point.Version),
      protocolVersion: numberOf(point.InvariantVersion) ?? 1,
    },
    figures: figuresOf(listOf(point, 'Metrics')),
    documents: listOf(point, 'Documents'),
    // The filter is in both a metric and a stream, so one fault is reported twice.
    errors: [...new Set(errors.map(errorOf))],
  };
}

export function readDataPoints(body: Buffer): DataPoint[] {
  const points: DataPoint[] = [];
  for (const parsed of new EnvelopeParser(body)) {
    if ('fault' in parsed) {
      throw new HttpError(400, `Line ${parsed.line} of the body ${parsed.fault}.`);
    }
    if (points.push(dataPointOf(parsed.envelope)) > MAX_LIVE_POINTS) {
      throw new HttpError(413, `The body holds over ${MAX_LIVE_POINTS} data points. Send fewer.`);
    }
  }
  return points;
}

/** A ping may have no body, and name its sender in headers alone. */
export function dataPointFromHeaders(headers: IncomingHttpHeaders): DataPoint {
  return dataPointOf({
    StreamId: headers['x-ms-qps-stream-id'],
    MachineName: headers['x-ms-qps-machine-name'],
    Instance: headers['x-ms-qps-instance-name'],
    RoleName: headers['x-ms-qps-role-name'],
    InvariantVersion: Number(headers['x-ms-qps-invariant-version']),
  });
}
